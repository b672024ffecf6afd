#pragma once

#include <functional>
#include <memory>

#include "node/drivers/can_layout.h"
#include "node/drivers/can_socket.h"

namespace takt {

// `open` is called whenever the link has no socket, and throws as CanSocket's calls do.
std::unique_ptr<DeviceLink> MakeCanLink(const CanLayout& layout, const LinkPace& pace,
                                        std::function<std::unique_ptr<CanSocket>()> open);

}  // namespace takt
