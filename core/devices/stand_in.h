#pragma once

#include <memory>
#include <vector>

#include "core/plan/device.h"

namespace takt {

// `simulated` under the channel numbers and types of `channels`, matched by name and direction. Numbers are
// rounded to an integer type and are true unless zero. An output that it lacks takes writes and ignores them.
// `simulated` may be null. `joined` are channels of other devices that share the plant: they are numbered
// after `channels`, and raise no events.
DeviceModel StandIn(const std::vector<Channel>& channels, const DeviceModel* simulated,
                    const std::vector<Channel>& joined = {});

// `channels` as a part of the open stand-in `owner`, which has them among the joined ones of its `model`.
std::unique_ptr<Device> JoinStandIn(const std::vector<Channel>& channels, const DeviceModel& model,
                                    std::shared_ptr<Device> owner);

// The channel of `simulated` that stands for `channel`, or kNoIndex.
Index MatchChannel(const Channel& channel, const DeviceModel& simulated);

}  // namespace takt
