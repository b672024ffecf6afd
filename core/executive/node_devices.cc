#include "core/executive/node_devices.h"

#include <algorithm>

namespace takt {

NodeDevices::NodeDevices(const Plan& plan, Index node, const Opener& open) : devices_(plan.devices.size()) {
  for (const Index index : plan.nodes[node].devices) {
    devices_[index] = open(index);
    if (std::ranges::any_of(plan.devices[index].model.channels, &Channel::raises_events) ||
        devices_[index]->gives_receipts() || devices_[index]->NextEvent() != kNever)
      raising_.push_back(index);
  }
}

std::pair<Instant, Index> NodeDevices::NextEvent() const noexcept {
  std::pair next(kNever, kNoIndex);
  for (const Index device : raising_) next = std::min(next, {devices_[device]->NextEvent(), device});
  return next;
}

}  // namespace takt
