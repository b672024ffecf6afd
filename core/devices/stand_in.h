#pragma once

#include <vector>

#include "core/plan/device.h"

namespace takt {

// `simulated` under the channel numbers and types of `channels`, matched by name and direction. Numbers are
// rounded to an integer type and are true unless zero. An output that it lacks takes writes and ignores them.
// `simulated` may be null.
DeviceModel StandIn(const std::vector<Channel>& channels, const DeviceModel* simulated);

// The channel of `simulated` that stands for `channel`, or kNoIndex.
Index MatchChannel(const Channel& channel, const DeviceModel& simulated);

}  // namespace takt
