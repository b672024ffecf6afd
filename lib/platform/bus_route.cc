#include "lib/platform/bus_route.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <ifaddrs.h>
#include <net/if.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "core/text.h"
#include "lib/platform/address.h"
#include "lib/platform/descriptor.h"

namespace takt {
namespace {

using Interfaces = std::vector<NetworkInterface>;

std::uint32_t HostOfSockaddr(const sockaddr* address) {
  return ntohl(reinterpret_cast<const sockaddr_in*>(address)->sin_addr.s_addr);
}

std::uint32_t ResolveBusHost(const std::string& host) { return ntohl(Resolve({host}).sin_addr.s_addr); }

std::string ListForPeople(const Interfaces& interfaces) {
  std::vector<std::string> entries;
  for (const NetworkInterface& each : interfaces) {
    entries.push_back(fmt::format("{} ({})", each.name, UdpAddress{each.address}.Host()));
  }
  return entries.empty() ? "none" : Join(entries, ", ");
}

// Loopback answers to its whole subnet.
bool HasAddress(const NetworkInterface& interface, std::uint32_t address) {
  return ((interface.address ^ address) & (interface.loopback ? interface.netmask : ~0U)) == 0;
}

NetworkInterface OnlyCandidate(const Interfaces& interfaces) {
  Interfaces candidates;
  for (const NetworkInterface& each : interfaces) {
    const bool listed =
        std::ranges::find(candidates, each.index, &NetworkInterface::index) != candidates.end();
    if (each.up && each.running && !each.loopback && !listed) candidates.push_back(each);
  }
  if (candidates.size() == 1) return candidates.front();
  if (candidates.empty()) {
    throw std::runtime_error(
        "no network interface is connected and has an IPv4 address; for a system on this host alone, give "
        "--interface lo");
  }
  throw std::runtime_error(
      fmt::format("several interfaces could carry the bus: {}; name one with --interface, or with "
                  "'interface' under 'bus'",
                  ListForPeople(candidates)));
}

NetworkInterface ChooseBusInterface(const Interfaces& interfaces, const std::string& name,
                                    std::uint32_t bind) {
  if (name.empty() && bind == 0) return OnlyCandidate(interfaces);
  const auto found = std::ranges::find_if(interfaces, [&](const NetworkInterface& each) {
    return (name.empty() || each.name == name) && (bind == 0 || HasAddress(each, bind));
  });
  if (found == interfaces.end()) {
    throw std::runtime_error(fmt::format(
        "there is no interface {}with {}; this host has {}", name.empty() ? "" : "'" + name + "' ",
        bind == 0 ? "an IPv4 address" : "the address " + UdpAddress{bind}.Host(), ListForPeople(interfaces)));
  }
  if (!found->up) {
    throw std::runtime_error(fmt::format("the interface {0} is down; try: ip link set {0} up", found->name));
  }
  return *found;
}

void AddUnicastPeers(BusRoute& route, const BusSettings& settings, const Interfaces& interfaces) {
  for (const Endpoint& peer : settings.bus.peers) {
    const UdpAddress address{ResolveBusHost(peer.host), peer.port};
    if (peer.port == 0) throw std::runtime_error(fmt::format("the peer {} needs a port above 0", peer.host));
    if (std::ranges::count(route.destinations, address) == 0) route.destinations.push_back(address);
  }
  // A system that is all on this host does not listen to the network.
  if (route.source == 0 && settings.bind.empty() &&
      std::ranges::all_of(route.destinations, &UdpAddress::loopback)) {
    const auto mine = std::ranges::find(route.destinations, settings.bus.port, &UdpAddress::port);
    const bool one = std::ranges::count(route.destinations, settings.bus.port, &UdpAddress::port) == 1;
    route.source = one ? mine->host : INADDR_LOOPBACK;
  }
  route.listen.host = route.source;
  for (const UdpAddress& peer : route.destinations) {
    const auto local = [&peer](const NetworkInterface& each) { return HasAddress(each, peer.host); };
    const bool here = route.source == 0 ? std::ranges::any_of(interfaces, local) : peer.host == route.source;
    if (here && peer.port == route.listen.port) route.own.push_back(peer);
  }
}

}  // namespace

std::string UdpAddress::Host() const {
  return fmt::format("{}.{}.{}.{}", host >> 24U, host >> 16U & 255U, host >> 8U & 255U, host & 255U);
}

std::vector<NetworkInterface> ListInterfaces() {
  ifaddrs* list = nullptr;
  Checked(getifaddrs(&list), "list the network interfaces");
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner(list, freeifaddrs);
  Interfaces interfaces;
  for (const ifaddrs* entry = list; entry != nullptr; entry = entry->ifa_next) {
    if (entry->ifa_addr == nullptr || entry->ifa_addr->sa_family != AF_INET) continue;
    const auto has = [entry](unsigned flag) { return (entry->ifa_flags & flag) != 0; };
    interfaces.push_back({entry->ifa_name, if_nametoindex(entry->ifa_name), HostOfSockaddr(entry->ifa_addr),
                          HostOfSockaddr(entry->ifa_netmask), has(IFF_UP), has(IFF_LOOPBACK),
                          has(IFF_RUNNING)});
  }
  return interfaces;
}

std::vector<BusPath> BusRoute::Paths() const {
  if (second) return {BusPath::kFirst, BusPath::kSecond};
  return {BusPath::kFirst};
}

std::string BusRoute::Describe() const {
  if (mode == BusPlan::Mode::kUnicast) {
    return fmt::format("unicast to {} peer{}", destinations.size(), destinations.size() == 1 ? "" : "s");
  }
  return fmt::format("{} {} on {}{}", mode == BusPlan::Mode::kMulticast ? "multicast" : "broadcast",
                     listen.ToString(), interface, second ? " and " + second->interface : "");
}

BusRoute FindBusRoute(const BusSettings& settings, const std::vector<NetworkInterface>& interfaces) {
  const BusPlan& bus = settings.bus;
  BusRoute route{.mode = bus.mode, .listen = {0, bus.port}};
  const std::uint32_t bind = settings.bind.empty() ? 0 : ResolveBusHost(settings.bind);
  const bool unicast = bus.mode == BusPlan::Mode::kUnicast;
  if (!unicast || bind != 0 || !bus.interface.empty()) {
    Interfaces first_choice = interfaces;
    if (bus.interface.empty() && bind == 0)
      std::erase_if(first_choice,
                    [&](const NetworkInterface& each) { return each.name == bus.second_interface; });
    const NetworkInterface chosen = ChooseBusInterface(first_choice, bus.interface, bind);
    route.interface = chosen.name;
    route.interface_index = chosen.index;
    route.netmask = chosen.netmask;
    route.source = bind != 0 ? bind : chosen.address;
    if (bus.mode == BusPlan::Mode::kBroadcast && ~chosen.netmask < 3) {
      throw std::runtime_error(
          fmt::format("{} has no subnet to broadcast on; use unicast 'peers'", chosen.name));
    }
    route.listen.host = chosen.address | ~chosen.netmask;
  }
  if (unicast) {
    if (!bus.second_interface.empty()) {
      throw std::runtime_error(
          "a unicast bus takes no second interface; list both addresses of each host among the peers "
          "instead");
    }
    AddUnicastPeers(route, settings, interfaces);
    return route;
  }
  if (bus.mode == BusPlan::Mode::kMulticast) route.listen.host = ResolveBusHost(bus.group);
  route.destinations = {route.listen};
  if (bus.second_interface.empty()) return route;
  BusSettings other{bus};
  other.bus.interface = std::exchange(other.bus.second_interface, "");
  route.second = std::make_shared<const BusRoute>(FindBusRoute(other, interfaces));
  if (route.OnSubnet(route.second->source) || route.second->OnSubnet(route.source)) {
    throw std::runtime_error(
        fmt::format("{} and {} are on one subnet; a second path needs a subnet of its own", route.interface,
                    route.second->interface));
  }
  return route;
}

}  // namespace takt
