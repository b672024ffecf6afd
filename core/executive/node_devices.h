#pragma once

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "core/plan/plan.h"

namespace takt {

// One node's open devices, by the Plan's indices.
class NodeDevices {
 public:
  // Gives a new device, or one that is open already. It may throw.
  using Opener = std::function<std::shared_ptr<Device>(Index device)>;

  NodeDevices(const Plan& plan, Index node, const Opener& open);

  Device& operator[](Index device) const noexcept { return *devices_[device]; }
  // Those that have events or receipts.
  const std::vector<Index>& raising() const { return raising_; }
  // The first event that is known ahead, and its device; kNever if there is none.
  std::pair<Instant, Index> NextEvent() const noexcept;

  // The last call. Closes those that nobody shares.
  void Release() { devices_.clear(); }

 private:
  std::vector<std::shared_ptr<Device>> devices_;  // null for those of other nodes
  std::vector<Index> raising_;
};

}  // namespace takt
