#include "lib/platform/peer_names.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <thread>

#include "lib/platform/address.h"
#include "lib/platform/bus_route.h"

namespace takt {
namespace {

constexpr std::chrono::seconds kBetweenLookups{3};

// On a thread that is left behind, so that a name server that is gone does not hold up the exit.
std::future<std::vector<std::uint32_t>> BeginLookup(const std::string& host) {
  std::packaged_task<std::vector<std::uint32_t>()> task([host] { return AddressesOf(host); });
  auto result = task.get_future();
  try {
    std::thread(std::move(task)).detach();
  } catch (const std::system_error&) {
    return {};
  }
  return result;
}

}  // namespace

PeerNames::PeerNames(const std::vector<Endpoint>& peers) {
  const auto due = std::chrono::steady_clock::now() + kBetweenLookups;
  for (const Endpoint& peer : peers) {
    const std::uint32_t address = ntohl(Resolve(peer).sin_addr.s_addr);
    const bool may_change = IsHostName(peer.host) && !UdpAddress{address}.loopback();
    peers_.push_back({peer, address, {}, may_change ? due : std::chrono::steady_clock::time_point::max()});
  }
}

bool PeerNames::Review() {
  const auto now = std::chrono::steady_clock::now();
  bool changed = false;
  for (Peer& peer : peers_) {
    if (!peer.lookup.valid() && now >= peer.due) peer.lookup = BeginLookup(peer.stated.host);
    if (!peer.lookup.valid() || peer.lookup.wait_for(Duration::zero()) != std::future_status::ready) continue;
    peer.due = now + kBetweenLookups;
    std::vector<std::uint32_t> found = peer.lookup.get();
    // A host without a network finds its own name on loopback.
    std::erase_if(found, [](std::uint32_t address) { return UdpAddress{address}.loopback(); });
    if (found.empty() || std::ranges::count(found, peer.address) > 0) continue;
    peer.address = found.front();
    spdlog::info("the peer {} is now at {}", peer.stated.host, UdpAddress{peer.address}.Host());
    changed = true;
  }
  return changed;
}

std::vector<Endpoint> PeerNames::peers() const {
  std::vector<Endpoint> peers;
  peers.reserve(peers_.size());
  for (const Peer& peer : peers_) peers.push_back({UdpAddress{peer.address}.Host(), peer.stated.port});
  return peers;
}

}  // namespace takt
