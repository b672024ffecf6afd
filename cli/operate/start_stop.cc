#include <fmt/core.h>

#include "cli/options/gateway_options.h"
#include "lib/rpc/control.h"

namespace takt::cli {
namespace {

// One actor that fails must not keep the others from being stopped.
int SetActorsRunning(const Invocation& invocation, bool running) {
  const RunningSystem system = FindRunningSystem(invocation, "ACTOR");
  int status = kExitGood;
  for (const std::string& actor : system.operands) {
    v1::SetRunningRequest request;
    request.set_system(system.name);
    request.set_actor(actor);
    request.set_running(running);
    try {
      if (system.control->SetRunning(request, {}).was_running() == running) {
        fmt::print("{} was {} already\n", actor, running ? "running" : "stopped");
      } else {
        fmt::print("{} {}\n", actor, running ? "started" : "stopped");
      }
    } catch (const ApiError& error) {
      fmt::print(stderr, "takt: {}\n", error.what());
      status = kExitBadInput;
    }
  }
  return status;
}

Command StartCommand() {
  return {"start",
          "Start a stopped actor again, from its initial state and with the parameters that were set",
          WithGatewayArguments({{"ACTOR", "", "The actors to start", true, true}}),
          [](const Invocation& invocation) { return SetActorsRunning(invocation, true); },
          "Example:\n  takt start controller"};
}

Command StopCommand() {
  return {"stop", "Stop an actor of a running system; its device outputs take their safe values",
          WithGatewayArguments({{"ACTOR", "", "The actors to stop", true, true}}),
          [](const Invocation& invocation) { return SetActorsRunning(invocation, false); },
          "Example:\n  takt stop controller"};
}

const Registration kStartRegistration(StartCommand);
const Registration kStopRegistration(StopCommand);

}  // namespace
}  // namespace takt::cli
