#include "cli/options/gateway_options.h"

#include <cstdlib>

#include "cli/options/key_options.h"
#include "lib/rpc/control.h"
#include "lib/rpc/transport.h"

namespace takt::cli {
namespace {

// Also as a browser shows it: http://127.0.0.1:9470/
Parsed<Endpoint> ParseGatewayAddress(std::string_view text) {
  if (text.starts_with("http://")) text.remove_prefix(std::string_view("http://").size());
  return ParseEndpoint(text.substr(0, text.find('/')), kDefaultHttpPort);
}

Endpoint GatewayWithoutFile() {
  const char* text = std::getenv("TAKT_GATEWAY");
  if (text == nullptr || *text == '\0') return Plan().gateway;
  const Parsed<Endpoint> address = ParseGatewayAddress(text);
  if (!address.value) throw std::runtime_error("TAKT_GATEWAY: " + address.error);
  return *address.value;
}

}  // namespace

Argument HttpArgument() {
  return {"--http", "ADDR:PORT",
          "Where to serve the dashboard, /metrics and gRPC; port 0 for any (default: the file's `gateway`, "
          "or 127.0.0.1:9470)"};
}

Endpoint HttpEndpoint(const Invocation& invocation, const Plan& plan) {
  const auto parse = [&](std::string_view text) {
    const bool port_alone = !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
    return ParseEndpoint((port_alone ? plan.gateway.host + ":" : "") + std::string(text), plan.gateway.port);
  };
  return invocation.Parse("--http", parse).value_or(plan.gateway);
}

std::vector<Argument> WithGatewayArguments(std::vector<Argument> own) {
  own.push_back({"--gateway", "ADDR:PORT",
                 "The dashboard's address (default: the file's, or $TAKT_GATEWAY, or 127.0.0.1:9470)"});
  own.push_back(
      {"--file", "FILE", "The system file: it gives the gateway's address, and any other system refuses"});
  own.push_back(ClientKeysArgument());
  return own;
}

RunningSystem FindRunningSystem(const Invocation& invocation, std::string_view operands, Duration timeout) {
  RunningSystem system{.operands = invocation.Texts(operands)};
  std::optional<std::string> file = invocation.Text("--file");
  if (!file) file = invocation.Text("FILE");
  if (!file && system.operands.size() > 1 &&
      (system.operands.front().ends_with(".yaml") || system.operands.front().ends_with(".yml"))) {
    file = system.operands.front();
    system.operands.erase(system.operands.begin());
  }
  std::optional<Endpoint> address = invocation.Parse("--gateway", ParseGatewayAddress);
  if (file) {
    const std::shared_ptr<const Plan> plan = Invocation({{"FILE", {*file}}}, invocation.environment()).Load();
    system.name = plan->name;
    if (!address && plan->gateway != Plan().gateway) address = plan->gateway;
  }
  if (!address) address = GatewayWithoutFile();
  if (address->host == "0.0.0.0") address->host = "127.0.0.1";
  SecureClient(invocation, *address);
  system.control = Connect(*address, timeout);
  return system;
}

}  // namespace takt::cli
