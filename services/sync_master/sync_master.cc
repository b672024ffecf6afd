#include "services/sync_master/sync_master.h"

#include <spdlog/spdlog.h>

#include <atomic>
#include <utility>

#include "lib/platform/bus_follower.h"
#include "lib/platform/doorbell.h"
#include "lib/platform/real_time.h"
#include "lib/platform/stop_signals.h"
#include "lib/platform/systemd.h"
#include "services/sync_master/master_service.h"

namespace takt {

void RunSyncMaster(const std::shared_ptr<const Plan>& first, VersionStore& versions,
                   const SenderSettings& settings, const std::optional<Endpoint>& api) {
  const Plan& plan = *first;
  const StopSignals signals;
  const BusRoute route = FindBusRoute(settings);
  const Doorbell over;  // rung by either thread, for the other
  std::atomic<bool> running{true};
  const auto end = [&] {
    running = false;
    over.Ring();
  };
  HostClock clock(settings.origin);
  AnnouncingLoop loop(plan, settings, route, clock, over.descriptor());

  // Below the latch thread of a node on the same host.
  const int priority = GrantedPriority(kLatchPriority - 1);
  const std::string lack = MissingPrivileges(priority > 0, LockMemory());
  const ApiAddress address = ChooseApiAddress(api, route);
  MasterService service(first, versions, loop, settings.origin, address.listen);
  BusFollower follower(settings, route, [&](const BusRoute& next, BusPath path) {
    loop.Reroute(next, path);
    if (address.follows_bus && path == BusPath::kFirst) service.MoveTo(UdpAddress{next.source}.Host());
  });
  loop.SetApiPort(service.port());
  spdlog::info("the sync master of '{}' is up: {}, gRPC on {}:{}", plan.name, route.Describe(),
               address.listen.host, service.port());
  if (plan.transactions.empty())
    spdlog::info("the system has no transaction, so there is nothing to announce");
  // Other announcements are made well ahead, so their timing does not matter.
  if (plan.unsynchronised && !lack.empty()) spdlog::warn("{}", lack);

  const RealTimeThread thread({"takt-sync", priority}, [&] {
    while (running && loop.Turn()) {
    }
    end();
  });
  Watchdog watchdog;
  int told_error = 0;
  while (running && !signals.Wait(kHeartbeat, over.descriptor())) {
    service.Review();
    follower.Review();
    watchdog.Observe(loop.turns());
    const int error = loop.sender().last_error();
    if (std::exchange(told_error, error) != error)
      spdlog::warn("cannot send on the bus: {}", ErrorText(error));
  }
  end();
}

}  // namespace takt
