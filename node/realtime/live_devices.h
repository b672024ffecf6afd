#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/apply/succession.h"
#include "core/executive/node_devices.h"

namespace takt {

// The devices of the version of the system file before, of which those that stay the same are shared.
struct DevicesBefore {
  const NodeDevices& devices;
  const Succession& succession;
};

// Throws, naming the device, if one cannot be opened.
NodeDevices OpenDevices(const Plan& plan, Index node, const DeviceStart& start,
                        const std::optional<DevicesBefore>& before);

struct SafeWrite {
  Index channel = 0;
  std::string error;  // empty if it was written
};

// Opens each device of `node` that is driven, writes its safe values and closes it. One that fails does not
// keep the others from being made safe.
std::vector<SafeWrite> WriteSafeValues(const Plan& plan, Index node, const DeviceStart& start);

}  // namespace takt
