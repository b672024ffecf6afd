#pragma once

#include <memory>
#include <string>
#include <vector>

#include "cli/command.h"

namespace takt {
class Control;
}

namespace takt::cli {

// --http: where a gateway listens.
Argument HttpArgument();
Endpoint HttpEndpoint(const Invocation& invocation, const Plan& plan);

// `own`, and then --gateway, --file and --keys: for every command that operates a running system.
std::vector<Argument> WithGatewayArguments(std::vector<Argument> own);

struct RunningSystem {
  std::shared_ptr<Control> control;
  std::string name;                   // for each request's `system`; empty if no file was given
  std::vector<std::string> operands;  // the positional arguments, without a leading system file
};

// Finds the gateway by --gateway, else the system file, else TAKT_GATEWAY, else the default address.
// `operands` names the command's repeating positional argument, if it has one.
RunningSystem FindRunningSystem(const Invocation& invocation, std::string_view operands = "",
                                Duration timeout = std::chrono::seconds(8));

}  // namespace takt::cli
