#include "node/live_node.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <set>

#include "lib/platform/name_claim.h"
#include "lib/platform/stop_signals.h"
#include "lib/platform/systemd.h"
#include "node/clock_watch.h"
#include "node/device_log.h"
#include "node/peer_log.h"
#include "node/realtime/real_time_node.h"
#include "node/service/mode_store.h"
#include "node/service/node_service.h"

namespace takt {
namespace {

// The main thread's watch over the real-time side, which can neither log nor answer systemd itself.
class NodeWatch {
 public:
  NodeWatch(RealTimeNode& real_time, const Plan& plan, const BusRoute& route)
      : real_time_(real_time), peers_(route.Describe(), plan.unsynchronised) {}

  // The `last` review holds no line back.
  void Review(bool last = false) {
    watchdog_.Observe(real_time_.progress());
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
  Watchdog watchdog_;
  std::set<int> send_errors_;
};

}  // namespace

void RunNode(const std::shared_ptr<const Plan>& plan, Index node, VersionStore& versions,
             const SenderSettings& settings, const std::optional<Endpoint>& api,
             const RecorderSettings& recording) {
  const StopSignals signals;
  const NodePlan& own = plan->nodes[node];
  const BusRoute route = FindBusRoute(settings);
  // Before the devices are opened, since the first process is driving them.
  const std::optional<Descriptor> claim =
      ClaimName(fmt::format("{}/{}/{}/{}/{}", plan->name, settings.origin.count(), route.interface,
                            route.listen.ToString(), own.name));
  if (!claim) {
    throw std::runtime_error(
        fmt::format("another process on this host already runs the node '{}' of '{}'; stop that one first",
                    own.name, plan->name));
  }
  ModeStore modes(versions.PathOf("modes"), *plan, node);
  std::vector<RecalledMode> recalled = modes.Recall(settings.origin);
  RealTimeNode real_time(plan, node, settings, route, recording);
  Changeover changeover(versions, plan, real_time, settings.origin);

  const Endpoint listen = api.value_or(own.address.value_or(Endpoint{UdpAddress{route.source}.Host(), 0}));
  const NodeService service(plan, node, real_time,
                            {.listen = listen,
                             .origin = settings.origin,
                             .netem = NetemTargetOf(route),
                             .impairment = settings.impairment,
                             .seed = settings.seed,
                             .changeover = &changeover,
                             .modes = &modes});
  real_time.Start(service.port(), std::move(recalled));
  const RealTimeStatus status = real_time.Status();
  spdlog::info("node '{}' of '{}' is up: {}, gRPC on {}:{}", own.name, plan->name, route.Describe(),
               listen.host, service.port());
  if (const std::string lack = MissingPrivileges(status.real_time, status.memory_locked); !lack.empty()) {
    spdlog::warn("{}", lack);
  }

  std::optional<ClockWatch> clock_watch;
  if (own.clock.ptp != ClockPlan::Ptp::kOff) clock_watch.emplace(own.clock, real_time);
  NodeWatch watch(real_time, *plan, route);
  while (!real_time.finished()) {
    if (signals.Wait(kHeartbeat, real_time.finished_descriptor())) {
      real_time.ShutDown();
      NotifySystemd("STOPPING=1");
    }
    watch.Review();
    changeover.Expire();
  }
  watch.Review(true);
  spdlog::info("node '{}' has stopped", own.name);
}

}  // namespace takt
