#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "lib/platform/bus_settings.h"

namespace takt {

// An IPv4 address and a port, both in the host's byte order.
struct UdpAddress {
  std::uint32_t host = 0;
  std::uint16_t port = 0;

  std::string Host() const;
  std::string ToString() const { return Host() + ":" + std::to_string(port); }
  bool loopback() const { return host >> 24U == 127; }
  friend bool operator==(UdpAddress, UdpAddress) = default;
};

// One IPv4 address of a network interface.
struct NetworkInterface {
  std::string name;
  unsigned index = 0;
  std::uint32_t address = 0;
  std::uint32_t netmask = 0;
  bool up = false;
  bool loopback = false;
  bool running = false;  // it has a carrier
};

std::vector<NetworkInterface> ListInterfaces();

enum class BusPath : std::uint8_t { kFirst, kSecond };

// Where one process's datagrams go and come from.
struct BusRoute {
  BusPlan::Mode mode = BusPlan::Mode::kMulticast;
  std::string interface;  // empty for unicast that is left to the routing table
  unsigned interface_index = 0;
  std::uint32_t source = 0;  // this host's address on the bus; 0 if it is left to the routing table
  UdpAddress listen;
  std::vector<UdpAddress> destinations;  // the group, the broadcast address, or all peers
  std::vector<UdpAddress> own;           // those peers that are `listen` itself
  std::uint32_t netmask = 0;
  std::shared_ptr<const BusRoute> second;  // the same on another interface; may be null

  std::vector<BusPath> Paths() const;
  const BusRoute& Path(BusPath path) const { return path == BusPath::kFirst ? *this : *second; }
  bool OnSubnet(std::uint32_t host) const { return ((host ^ source) & netmask) == 0; }
  std::string Describe() const;  // "multicast 239.255.74.70:7470 on eth0"
};

// Throws, with the remedy, if the interface is not there or not the only candidate, or a peer has no address.
BusRoute FindBusRoute(const BusSettings& settings,
                      const std::vector<NetworkInterface>& interfaces = ListInterfaces());

}  // namespace takt
