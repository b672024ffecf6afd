#pragma once

#include <cstdint>

#include "tests/campaign/language/script.h"
#include "tests/campaign/language/trace.h"

namespace takt::campaign::language {

// Runs a system in the virtual world, with probes for its devices. `timing` seeds the delays and the
// execution times; with 0 they are all zero. Throws if the loader refuses the system.
Trace RunOnBench(const System& system, const Script& script, std::uint64_t timing);

}  // namespace takt::campaign::language
