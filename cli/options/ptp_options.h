#pragma once

#include <vector>

#include "cli/command.h"

namespace takt::cli {

// --ptp, --ptp-socket and --ptp-measuring.
std::vector<Argument> PtpArguments();
// A node's `clock`, with what the command line overrides.
ClockPlan ReadPtpOptions(const Invocation& invocation, ClockPlan clock);

}  // namespace takt::cli
