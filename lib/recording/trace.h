#pragma once

#include <iosfwd>

#include "lib/recording/reader.h"

namespace takt {

// Writes the rest of a recording in Perfetto's own format: a group for each node, with a track for each actor
// or step, one for the bus and a graph of each value. Arrows lead from a body to those that use its signals.
void WriteTrace(RecordingReader& reader, std::ostream& out);

}  // namespace takt
