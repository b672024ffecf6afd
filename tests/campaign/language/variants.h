#pragma once

#include <cstdint>

#include "tests/campaign/language/finding.h"
#include "tests/campaign/language/script.h"
#include "tests/campaign/language/trace.h"

namespace takt::campaign::language {

// Runs the system again with another placement, other delays and execution times, other schedulers and other
// replicas. Until the first incident its devices must be given what `trace` has, which ran with `timing`.
Findings CompareWithVariants(const System& system, const Script& script, const Trace& trace,
                             std::uint64_t timing, bool first_language);

}  // namespace takt::campaign::language
