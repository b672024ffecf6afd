#include "lib/platform/bus_follower.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "lib/platform/address.h"

namespace takt {
namespace {

bool SameBusPath(const BusRoute& a, const BusRoute& b) {
  return a.interface_index == b.interface_index && a.source == b.source && a.netmask == b.netmask &&
         a.listen == b.listen && a.destinations == b.destinations && a.own == b.own;
}

std::string DescribeBusPath(BusRoute path) {
  path.second.reset();
  if (path.source == 0) return path.Describe();
  return fmt::format("{}, from {}", path.Describe(), UdpAddress{path.source}.Host());
}

}  // namespace

BusFollower::BusFollower(const BusSettings& settings, BusRoute route, Move move)
    : settings_{settings.bus, settings.bind.empty() ? "" : UdpAddress{route.source}.Host()},
      route_(std::move(route)),
      move_(std::move(move)),
      names_(route_.mode == BusPlan::Mode::kUnicast ? settings.bus.peers : std::vector<Endpoint>{}) {
  settings_.bus.second_interface.clear();
  if (route_.mode == BusPlan::Mode::kMulticast) settings_.bus.group = route_.listen.Host();
  // The only candidate at the start stays the choice, since another interface may lead to another network.
  if (settings_.bind.empty()) settings_.bus.interface = route_.interface;
}

void BusFollower::Review() {
  const InterfaceNews::Changes changes = news_.Take();
  const bool renamed = names_.Review();
  if (std::exchange(settled_, true) && !changes.any && !renamed) return;
  for (const BusPath path : route_.Paths()) {
    const BusRoute& known = route_.Path(path);
    // A service on loopback may have no keys, so it never leaves.
    if (UdpAddress{known.source}.loopback()) continue;
    PathState& state = paths_[static_cast<std::size_t>(path)];
    if (changes.missed || std::ranges::count(changes.removed, known.interface_index) > 0)
      state.removed = true;
    try {
      Follow(path);
    } catch (const std::runtime_error& error) {
      settled_ = false;
      if (std::exchange(state.problem, error.what()) != error.what()) {
        spdlog::warn("the bus waits for its {}: {}", path == BusPath::kFirst ? "network" : "second path",
                     error.what());
      }
    }
  }
}

BusRoute BusFollower::Find(BusPath path) const {
  BusSettings settings = settings_;
  settings.bus.peers = names_.peers();
  if (path == BusPath::kSecond) {
    settings.bus.interface = route_.second->interface;
    settings.bind.clear();
  }
  // An address that is only added beside the one in use changes nothing.
  std::vector<NetworkInterface> interfaces = ListInterfaces();
  std::ranges::stable_partition(
      interfaces, [&](const NetworkInterface& each) { return each.address == route_.Path(path).source; });
  return FindBusRoute(settings, interfaces);
}

void BusFollower::Follow(BusPath path) {
  PathState& state = paths_[static_cast<std::size_t>(path)];
  const BusRoute found = Find(path);
  const bool moved = !SameBusPath(found, route_.Path(path));
  const bool unlisted = found.own.empty() && !route_.Path(path).own.empty();
  if (!moved && !state.removed && state.problem.empty()) return;
  if (moved || state.removed) {
    BusRoute next = path == BusPath::kFirst ? found : route_;
    next.second = path == BusPath::kFirst ? route_.second : std::make_shared<const BusRoute>(found);
    state.removed = true;  // a move that fails half-way is made again, even if the host changes back
    move_(next, path);
    route_ = std::move(next);
  }
  state = {};
  spdlog::info("the bus goes on after a change of the network: {}", DescribeBusPath(found));
  if (unlisted) spdlog::warn("none of the bus's `peers` is this host's address now, so nothing may reach it");
}

ApiAddress ChooseApiAddress(const std::optional<Endpoint>& stated, const BusRoute& route) {
  if (!stated) return {{UdpAddress{route.source}.Host(), 0}, true};
  return {*stated,
          IsHostName(stated->host) && std::ranges::count(AddressesOf(stated->host), route.source) > 0};
}

}  // namespace takt
