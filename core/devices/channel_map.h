#pragma once

#include <functional>
#include <string_view>
#include <vector>

#include "core/document/fields.h"
#include "core/plan/device.h"

namespace takt {

// Reads a device's `read` and `write` maps, in that order, and calls `describe` with each channel's keys.
// A channel that is written as a single value has that value under `short_key`.
std::vector<Channel> ReadChannelMaps(Fields& device, std::string_view short_key,
                                     const std::function<void(Fields&, Channel&)>& describe);

}  // namespace takt
