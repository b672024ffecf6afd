#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>

#include "lib/platform/bus_route.h"
#include "lib/platform/interface_news.h"
#include "lib/platform/peer_names.h"

namespace takt {

// Keeps a process on the bus while the host changes: an interface gets another address, or is removed and
// made again, or the name of a peer stands for another address. It logs each change. For one ordinary thread.
class BusFollower {
 public:
  // Moves the process's sockets to one path of `route`. If it throws, it is called again at the next review.
  using Move = std::function<void(const BusRoute& route, BusPath path)>;

  // `route` is what FindBusRoute made of `settings`.
  BusFollower(const BusSettings& settings, BusRoute route, Move move);

  // A few times a second. It waits for no name server.
  void Review();

 private:
  struct PathState {
    std::string problem;   // as logged; empty while the path works
    bool removed = false;  // its sockets are of an interface that is gone, whichever has the index now
  };

  // Throws, with the cause, while the host has no such path.
  BusRoute Find(BusPath path) const;
  void Follow(BusPath path);

  BusSettings settings_;
  BusRoute route_;
  Move move_;
  InterfaceNews news_;
  PeerNames names_;
  std::array<PathState, 2> paths_;
  bool settled_ = false;
};

// Where a service listens for gRPC.
struct ApiAddress {
  Endpoint listen;
  bool follows_bus = false;
};

// Without a `stated` address it is the bus's, and moves with that. So does a host name for the bus's address.
ApiAddress ChooseApiAddress(const std::optional<Endpoint>& stated, const BusRoute& route);

}  // namespace takt
