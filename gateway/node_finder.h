#pragma once

#include <optional>
#include <thread>
#include <vector>

#include "gateway/gateway.h"
#include "lib/platform/bus_follower.h"
#include "lib/platform/udp_bus.h"

namespace takt::gateway {

// Tells the gateway where nodes are, from the frames that they send on the bus.
class NodeFinder {
 public:
  // `sought` says for each node whether to look for it. With an `origin`, frames of any other are ignored.
  // So are those that none of the keys in `settings` has sealed, if there are any.
  NodeFinder(const Plan& plan, const BusSettings& settings, const BusRoute& route,
             std::optional<Duration> origin, std::vector<bool> sought, Gateway& gateway);

 private:
  void Run(const std::stop_token& stop);
  void Note(const Datagram& datagram);

  const Plan& plan_;
  std::vector<BusKey> keys_;
  std::optional<Duration> origin_;
  std::vector<bool> sought_;
  Gateway& gateway_;
  UdpReceiver receiver_;
  BusFollower follower_;
  std::jthread thread_;
};

}  // namespace takt::gateway
