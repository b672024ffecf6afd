#include <fmt/core.h>

#include "cli/options/gateway_options.h"
#include "lib/rpc/control.h"

namespace takt::cli {
namespace {

int RunSet(const Invocation& invocation) {
  const RunningSystem system = FindRunningSystem(invocation, "ASSIGNMENT");
  v1::SetParametersRequest request;
  request.set_system(system.name);
  request.set_check_only(invocation.Has("--dry-run"));
  for (const std::string& text : system.operands) {
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos) {
      throw std::runtime_error(fmt::format("'{}' is not NAME=VALUE, such as controller.pi.kp=0.2", text));
    }
    v1::Assignment& assignment = *request.add_assignments();
    assignment.set_name(text.substr(0, equals));
    assignment.set_value(text.substr(equals + 1));
  }
  const v1::SetParametersResponse response = system.control->SetParameters(request, {});
  for (const auto& change : response.changes()) {
    fmt::print("{}: {} -> {}{}\n", change.name(), change.before(), change.after(),
               request.check_only() ? " (not set)" : "");
  }
  return kExitGood;
}

Command SetCommand() {
  return {"set", "Change parameters of a running system; those of one actor change together, at a release",
          WithGatewayArguments(
              {{"ASSIGNMENT", "", "actor.block.parameter=value; `takt status --parameters` lists them", true,
                true},
               {"--dry-run", "", "Check the values, and change nothing"}}),
          RunSet, "Example:\n  takt set controller.pi.kp=0.2 controller.pi.ki=2"};
}

const Registration kSetRegistration(SetCommand);

}  // namespace
}  // namespace takt::cli
