#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <string>
#include <vector>

#include "core/plan/deployment.h"

namespace takt {

// The IPv4 address. It may wait for a name server, and throws if there is no such host.
sockaddr_in Resolve(const Endpoint& endpoint);

// All its IPv4 addresses, in the host's byte order; none if it is not found. It may wait for a name server.
std::vector<std::uint32_t> AddressesOf(const std::string& host);

// False for an address, such as 10.0.0.1.
bool IsHostName(const std::string& host);

// Whether only this host can reach it. False too if there is no such host.
bool IsLoopback(const Endpoint& endpoint);

}  // namespace takt
