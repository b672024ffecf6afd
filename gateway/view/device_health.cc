#include "gateway/view/device_health.h"

#include <fmt/core.h>

#include <algorithm>

namespace takt::gateway {

const v1::DeviceStatus::Channel* ReportedChannel(const Plan& plan, const NodeView& node, Index channel) {
  if (!node.status) return nullptr;
  const DevicePlan& planned = plan.devices[plan.channels[channel].device];
  const auto number = static_cast<int>(plan.channels[channel].in_device);
  for (const v1::DeviceStatus& device : node.status->devices()) {
    if (device.name() != planned.name || number >= device.channels_size()) continue;
    // The node may run another version of the file.
    const bool same =
        device.channels(number).name() == planned.model.channels[plan.channels[channel].in_device].name;
    return same ? &device.channels(number) : nullptr;
  }
  return nullptr;
}

const v1::DeviceStatus::Channel* FailingChannel(const v1::DeviceStatus& device) {
  const auto& channels = device.channels();
  const auto found =
      std::find_if(channels.begin(), channels.end(), [](const auto& each) { return each.failing(); });
  return found == channels.end() ? nullptr : &*found;
}

std::string DescribeFailure(const std::string& device, const v1::DeviceStatus::Channel& channel) {
  return fmt::format("{}.{} cannot be {}{}{}", device, channel.name(), channel.output() ? "written" : "read",
                     channel.problem().empty() ? "" : ": ", channel.problem());
}

}  // namespace takt::gateway
