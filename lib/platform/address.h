#pragma once

#include <netinet/in.h>

#include "core/plan/deployment.h"

namespace takt {

// The IPv4 address. It may wait for a name server, and throws if there is no such host.
sockaddr_in Resolve(const Endpoint& endpoint);

// Whether only this host can reach it. False too if there is no such host.
bool IsLoopback(const Endpoint& endpoint);

}  // namespace takt
