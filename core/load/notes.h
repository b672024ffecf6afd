#pragma once

#include "core/load/draft.h"

namespace takt {

// These give the signal of a Note, which is added if it is not there yet.
Index OutputNote(Index channel, Draft& draft);
Index TrialNote(Index signal, Draft& draft);

// When an output is sampled for its note: at the deadlines of its fastest writer.
Grid SamplesOf(Index channel, const Draft& draft);

// Adds the notes by which modes are recalled, and tells each node of those that it has to do with.
void CompleteNotes(Draft& draft);

}  // namespace takt
