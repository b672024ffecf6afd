#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/apply/succession.h"

namespace takt {

// One node's devices, by the Plan's indices.
class OpenDevices {
 public:
  // The devices of the version of the system file before, of which those that stay the same are shared.
  struct Before {
    const OpenDevices& devices;
    const Succession& succession;
  };

  // Throws, naming the device, if one cannot be opened.
  OpenDevices(const Plan& plan, Index node, const DeviceStart& start,
              const std::optional<Before>& before = std::nullopt);

  Device& operator[](Index device) const noexcept { return *devices_[device]; }
  // Those with a channel that raises events.
  const std::vector<Index>& raising() const { return raising_; }

 private:
  std::vector<std::shared_ptr<Device>> devices_;  // null for those of other nodes
  std::vector<Index> raising_;
};

struct SafeWrite {
  Index channel = 0;
  std::string error;  // empty if it was written
};

// Opens each device of `node` that is driven, writes its safe values and closes it. One that fails does not
// keep the others from being made safe.
std::vector<SafeWrite> WriteSafeValues(const Plan& plan, Index node, const DeviceStart& start);

}  // namespace takt
