#include "lib/platform/address.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netdb.h>

#include <stdexcept>

namespace takt {

sockaddr_in Resolve(const Endpoint& endpoint) {
  const addrinfo hints{.ai_family = AF_INET, .ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(endpoint.host.c_str(), nullptr, &hints, &found); error != 0) {
    throw std::runtime_error(
        fmt::format("cannot find the IPv4 address of '{}': {}", endpoint.host, gai_strerror(error)));
  }
  sockaddr_in address = *reinterpret_cast<const sockaddr_in*>(found->ai_addr);
  freeaddrinfo(found);
  address.sin_port = htons(endpoint.port);
  return address;
}

std::vector<std::uint32_t> AddressesOf(const std::string& host) {
  const addrinfo hints{.ai_family = AF_INET, .ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  if (getaddrinfo(host.c_str(), nullptr, &hints, &found) != 0) return {};
  std::vector<std::uint32_t> addresses;
  for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next)
    addresses.push_back(ntohl(reinterpret_cast<const sockaddr_in*>(entry->ai_addr)->sin_addr.s_addr));
  freeaddrinfo(found);
  return addresses;
}

bool IsHostName(const std::string& host) {
  in_addr address{};
  return inet_pton(AF_INET, host.c_str(), &address) != 1;
}

bool IsLoopback(const Endpoint& endpoint) {
  try {
    return ntohl(Resolve(endpoint).sin_addr.s_addr) >> 24U == IN_LOOPBACKNET;
  } catch (const std::runtime_error&) {
    return false;
  }
}

}  // namespace takt
