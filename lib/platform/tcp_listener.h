#pragma once

#include <cstdint>
#include <string_view>

#include "core/plan/deployment.h"
#include "lib/platform/descriptor.h"

namespace takt {

// A non-blocking listening socket; port 0 takes any free one. Throws a plain message, which ends with
// `remedy` if the port is in use.
Descriptor ListenTcp(const Endpoint& endpoint, std::string_view remedy);

std::uint16_t LocalPort(const Descriptor& socket);

}  // namespace takt
