#pragma once

#include <map>
#include <memory>
#include <string>

#include "sim/conditions.h"

namespace takt {

// What stands in for one host's devices. A plant goes on while its node is down, and through an apply that
// leaves the settings of its devices alone.
class StandIns {
 public:
  explicit StandIns(Conditions& conditions) : conditions_(conditions) {}

  // Throws if the device is hardware that is read, and has nothing to stand in for it.
  std::shared_ptr<Device> Open(const Plan& plan, Index device, Instant now);

 private:
  struct Kept {
    std::uint64_t digest = 0;
    std::shared_ptr<Device> device;
  };

  Conditions& conditions_;
  std::map<std::string, Kept> by_name_;
};

}  // namespace takt
