#include "node/live_node.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <set>

#include "lib/platform/bus_follower.h"
#include "lib/platform/name_claim.h"
#include "lib/platform/stop_signals.h"
#include "lib/platform/systemd.h"
#include "node/clock_watch.h"
#include "node/device_log.h"
#include "node/output_claim.h"
#include "node/peer_log.h"
#include "node/realtime/real_time_node.h"
#include "node/run_keeper.h"
#include "node/service/mode_store.h"
#include "node/service/node_service.h"

namespace takt {
namespace {

// A node that hangs while it stops is killed after this long, as under the unit's own TimeoutStopSec.
constexpr Duration kStopPatience = std::chrono::seconds(5);
// For devices that are slow to take their last values, and for the last of the telemetry.
constexpr Duration kTimeToClose = std::chrono::seconds(15);

// The main thread's watch over the real-time side, which can neither log nor answer systemd itself.
class NodeWatch {
 public:
  NodeWatch(RealTimeNode& real_time, const Plan& plan, const BusRoute& route)
      : real_time_(real_time), peers_(route.Describe(), plan.unsynchronised) {}

  void Rerouted(const BusRoute& route) { peers_.SetBus(route.Describe()); }

  void Stopping(const Plan& plan) {
    if (!stopped_by_) stopped_by_ = std::chrono::steady_clock::now() + LongestShutdown(plan) + kStopPatience;
  }

  // The `last` review holds no line back.
  void Review(bool last = false) {
    const std::uint64_t progress = real_time_.progress();
    if (stopped_by_ && std::chrono::steady_clock::now() < *stopped_by_)
      watchdog_.ExtendStop(progress, kStopPatience);
    watchdog_.Observe(progress);
    for (const std::string& line : real_time_.TakeRefusals()) spdlog::warn("{}", line);
    if (const int error = real_time_.last_send_error(); error != 0 && send_errors_.insert(error).second) {
      spdlog::warn("cannot send on the bus: {}", ErrorText(error));
    }
    const Duration uptime = std::chrono::steady_clock::now() - started_;
    const RealTimeStatus status = real_time_.Status();
    Log(peers_.Review(uptime, status.peers));
    Log(peers_.Review(uptime, status.paths));
    Log(devices_.Review(uptime, status.devices, last));
  }

 private:
  template <typename Line>
  static void Log(const std::vector<Line>& lines) {
    for (const Line& line : lines)
      spdlog::log(line.warning ? spdlog::level::warn : spdlog::level::info, "{}", line.text);
  }

  RealTimeNode& real_time_;
  PeerLog peers_;
  DeviceLog devices_;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  std::optional<std::chrono::steady_clock::time_point> stopped_by_;  // when its shutdown should be over
  Watchdog watchdog_;
  std::set<int> send_errors_;
};

std::optional<Descriptor> ClaimPlaceOnBus(const Plan& plan, Index node, Duration origin,
                                          const BusRoute& route) {
  return ClaimName(fmt::format("{}/{}/{}/{}/{}", plan.name, origin.count(), route.interface,
                               route.listen.ToString(), plan.nodes[node].name));
}

// What must last until the devices are closed.
struct NodeTenure {
  std::optional<Descriptor> place;  // on the bus
  OutputClaim outputs;
  RunKeeper keeper;
};

void DriveNode(const std::shared_ptr<const Plan>& plan, Index node, VersionStore& versions,
               const SenderSettings& settings, const BusRoute& route, const std::optional<Endpoint>& api,
               const RecorderSettings& recording, NodeTenure& tenure) {
  const StopSignals signals;
  const NodePlan& own = plan->nodes[node];
  ModeStore modes(versions.PathOf("modes"), *plan, node);
  std::vector<RecalledMode> recalled = modes.Recall(settings.origin);
  RealTimeNode real_time(plan, node, settings, route, recording);
  Changeover changeover(versions, plan, real_time, settings.origin,
                        std::bind_front(&RunKeeper::Follow, &tenure.keeper));

  const ApiAddress address = ChooseApiAddress(api ? api : own.address, route);
  NodeService service(plan, node, real_time,
                      {.listen = address.listen,
                       .origin = settings.origin,
                       .netem = NetemTargetOf(route),
                       .impairment = settings.impairment,
                       .seed = settings.seed,
                       .changeover = &changeover,
                       .modes = &modes});
  NodeWatch watch(real_time, *plan, route);
  BusFollower follower(settings, route, [&](const BusRoute& next, BusPath path) {
    real_time.Reroute(next, path);
    watch.Rerouted(next);
    if (auto place = ClaimPlaceOnBus(*plan, node, settings.origin, next)) tenure.place = std::move(place);
    if (address.follows_bus && path == BusPath::kFirst) service.MoveTo(UdpAddress{next.source}.Host());
  });
  tenure.keeper.Begin(plan);
  real_time.Start(service.port(), std::move(recalled));
  const RealTimeStatus status = real_time.Status();
  spdlog::info("node '{}' of '{}' is up: {}, gRPC on {}:{}", own.name, plan->name, route.Describe(),
               address.listen.host, service.port());
  if (const std::string lack = MissingPrivileges(status.real_time, status.memory_locked); !lack.empty()) {
    spdlog::warn("{}", lack);
  }

  std::optional<ClockWatch> clock_watch;
  if (own.clock.ptp != ClockPlan::Ptp::kOff) clock_watch.emplace(own.clock, real_time);
  while (!real_time.finished()) {
    if (signals.Wait(kHeartbeat, real_time.finished_descriptor())) {
      real_time.ShutDown();
      NotifySystemd("STOPPING=1");
      watch.Stopping(*changeover.running());
    }
    watch.Review();
    follower.Review();
    tenure.outputs.Renew();
    changeover.Expire();
  }
  watch.Review(true);
  ExtendSystemdTimeout(kTimeToClose);
  spdlog::info("node '{}' has stopped", own.name);
}

}  // namespace

void RunNode(const std::shared_ptr<const Plan>& plan, Index node, VersionStore& versions,
             const SenderSettings& settings, const std::optional<Endpoint>& api,
             const RecorderSettings& recording) {
  const std::string& name = plan->nodes[node].name;
  const BusRoute route = FindBusRoute(settings);
  // Before the devices are opened, since another process may be driving them.
  NodeTenure tenure{ClaimPlaceOnBus(*plan, node, settings.origin, route),
                    OutputClaim(versions.options().file, plan->name, name, settings),
                    RunKeeper(versions.options())};
  if (!tenure.place) {
    throw std::runtime_error(
        fmt::format("another process on this host already runs the node '{}' of '{}'; stop that one first",
                    name, plan->name));
  }
  tenure.outputs.TakeToRun();
  DriveNode(plan, node, versions, settings, route, api, recording, tenure);
  tenure.keeper.End();
}

Duration LongestShutdown(const Plan& plan) {
  Duration longest{};
  for (const TaskPlan& task : plan.tasks) {
    if (task.release == Release::kShutdown)
      longest = std::max(longest, task.offset + task.expiry.value_or(Duration{}));
  }
  return longest;
}

}  // namespace takt
