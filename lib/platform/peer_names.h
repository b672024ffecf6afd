#pragma once

#include <chrono>
#include <cstdint>
#include <future>
#include <string>
#include <vector>

#include "core/plan/deployment.h"

namespace takt {

// The addresses of a unicast bus's peers. Those that are given by name are looked up again every few seconds.
class PeerNames {
 public:
  // It may wait for a name server, and throws if there is no such host.
  explicit PeerNames(const std::vector<Endpoint>& peers);

  // Whether an address has changed, which it logs. It never waits. A name that is not found keeps its
  // address.
  bool Review();
  std::vector<Endpoint> peers() const;  // each by its address

 private:
  struct Peer {
    Endpoint stated;
    std::uint32_t address = 0;
    std::future<std::vector<std::uint32_t>> lookup;
    std::chrono::steady_clock::time_point due;  // of the next lookup
  };

  std::vector<Peer> peers_;
};

}  // namespace takt
