#pragma once

#include "tests/executive/run_log.h"

namespace takt::testing {

// Runs a system with the live services' own loops, sockets and worker threads, on a clock that moves only
// when all of them wait. A lengthy body takes its `wcet` by that clock, on a core of its own.
RunLog RunLive(const Plan& plan, Instant end);

}  // namespace takt::testing
