#include "gateway/gateway.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "cli/options/bus_options.h"
#include "cli/options/gateway_options.h"
#include "cli/options/key_options.h"
#include "cli/options/version_options.h"
#include "core/text.h"
#include "gateway/node_finder.h"
#include "lib/platform/child_process.h"
#include "lib/platform/log.h"
#include "lib/platform/stop_signals.h"
#include "lib/platform/systemd.h"
#include "lib/platform/tcp_listener.h"

namespace takt::cli {
namespace {

// From the file and from --node. Nothing for a node that has to be found on the bus.
std::vector<std::optional<Endpoint>> StatedAddresses(const Invocation& invocation, const Plan& plan) {
  std::vector<std::optional<Endpoint>> addresses;
  for (const NodePlan& node : plan.nodes)
    addresses.push_back(node.address && node.address->port != 0 ? node.address : std::nullopt);
  for (const std::string& text : invocation.Texts("--node")) {
    const std::size_t equals = text.find('=');
    const std::string name = text.substr(0, equals);
    const Parsed<Endpoint> address =
        ParseEndpoint(equals == std::string::npos ? "" : text.substr(equals + 1), 0);
    if (!address.value || address.value->port == 0)
      throw std::runtime_error(fmt::format("--node: '{}' is not NAME=ADDR:PORT", text));
    const std::optional<Index> node = FindByName(plan.nodes, name);
    if (!node)
      throw std::runtime_error(
          fmt::format("--node: there is no node '{}'{}", name, Suggest(name, NamesOf(plan.nodes))));
    addresses[*node] = address.value;
  }
  return addresses;
}

BusRoute RouteForFinding(const Invocation& invocation, const BusSettings& settings,
                         const std::string& sought) {
  // Under unicast a port has one listener, and the gateway must never take a node's.
  if (settings.bus.mode == BusPlan::Mode::kUnicast && !invocation.Has("--bind") &&
      !invocation.Has("--bus-port")) {
    throw std::runtime_error(fmt::format(
        "on a unicast bus the gateway cannot find node '{0}' by itself: give the node `address: HOST:PORT` "
        "in the file, pass "
        "--node {0}=HOST:PORT, or list the gateway among the peers and pass its --bind or --bus-port",
        sought));
  }
  return FindBusRoute(settings);
}

Exposure GatewayExposure(const Endpoint& http, const std::vector<std::optional<Endpoint>>& nodes) {
  Exposure exposure{.apis = {http}, .joins_bus = false};
  for (const std::optional<Endpoint>& node : nodes) {
    if (node) exposure.apis.push_back(*node);
    exposure.joins_bus = exposure.joins_bus || !node;
  }
  return exposure;
}

int RunGateway(const Invocation& invocation) {
  QueueLog();
  const StopSignals stop;
  const std::shared_ptr<const Plan> written = invocation.Load();
  VersionStore versions(
      ReadVersionOptions(invocation, "gateway", ReadBusSettings(invocation, *written).origin), written);
  const std::shared_ptr<const Plan> plan = versions.Open();
  const std::vector<std::optional<Endpoint>> addresses = StatedAddresses(invocation, *plan);
  BusSettings settings = ReadBusSettings(invocation, *plan);
  Endpoint http = HttpEndpoint(invocation, *plan);
  SecureService(invocation, settings, GatewayExposure(http, addresses));
  Descriptor listener = InheritedSocket();
  if (!listener) listener = ListenTcp(http, "choose another with --http");
  http.port = LocalPort(listener);

  gateway::Gateway gateway(plan, versions, std::move(listener));
  std::vector<bool> sought;
  for (Index node = 0; node < addresses.size(); ++node) {
    sought.push_back(!addresses[node]);
    if (addresses[node]) gateway.Locate(plan->nodes[node].name, *addresses[node]);
  }
  std::optional<gateway::NodeFinder> finder;
  if (const auto first = std::find(sought.begin(), sought.end(), true); first != sought.end()) {
    BusRoute route = RouteForFinding(invocation, settings,
                                     plan->nodes[static_cast<std::size_t>(first - sought.begin())].name);
    route.second.reset();  // nodes serve gRPC on the first
    finder.emplace(*plan, settings, route,
                   invocation.Has("--origin") ? std::optional(settings.origin) : std::nullopt, sought,
                   gateway);
    spdlog::info("looking for nodes on the bus: {}", route.Describe());
  }
  spdlog::info("the dashboard of {} is at http://{}/", plan->name, http.ToString());
  NotifySystemd("READY=1");
  while (!stop.Wait(std::chrono::milliseconds(500))) {
    gateway.AwaitAccess();
    NotifySystemd("WATCHDOG=1");
  }
  return kExitGood;
}

Command GatewayCommand() {
  std::vector<Argument> arguments{
      {"FILE", "", "The system file", true},
      HttpArgument(),
      {.name = "--node",
       .value = "NAME=ADDR:PORT",
       .help = "Where a node serves gRPC (default: its `address`, or as it says on the bus)",
       .repeats = true}};
  arguments.push_back(AsWrittenArgument());
  for (Argument& argument : BusArguments()) arguments.push_back(std::move(argument));
  return {"gateway", "Serve a system's dashboard, Prometheus metrics and gRPC API", arguments, RunGateway,
          "Example:\n  takt gateway examples/dc_motor.yaml --interface eth0 --keys /etc/takt/keys"};
}

const Registration kGatewayRegistration(GatewayCommand);

}  // namespace
}  // namespace takt::cli
