#include "node/realtime/open_devices.h"

#include <fmt/core.h>

#include <algorithm>

namespace takt {
namespace {

std::unique_ptr<Device> OpenPlannedDevice(const Plan& plan, const DevicePlan& device,
                                          const DeviceStart& start) {
  try {
    return device.model.open(start);
  } catch (const std::exception& error) {
    throw std::runtime_error(fmt::format("{}: cannot open the device '{}': {}", plan.Place(device.where),
                                         device.name, error.what()));
  }
}

void WriteSafeValuesOf(const Plan& plan, const DevicePlan& planned, const DeviceStart& start,
                       std::span<SafeWrite> writes) {
  const std::unique_ptr<Device> device = OpenPlannedDevice(plan, planned, start);
  for (SafeWrite& write : writes) {
    const ChannelPlan& channel = plan.channels[write.channel];
    if (!device->Write(channel.in_device, start.now, channel.safe)) write.error = "the write failed";
  }
  if (!device->Flush(start.now)) throw std::runtime_error("the device did not take it");
  if (const std::string problem = device->Close(); !problem.empty()) throw std::runtime_error(problem);
}

}  // namespace

OpenDevices::OpenDevices(const Plan& plan, Index node, const DeviceStart& start,
                         const std::optional<Before>& before)
    : devices_(plan.devices.size()) {
  for (const Index index : plan.nodes[node].devices) {
    const DevicePlan& device = plan.devices[index];
    devices_[index] = before && before->succession.same_device[index]
                          ? before->devices.devices_[before->succession.back.devices[index]]
                          : OpenPlannedDevice(plan, device, start);
    if (std::ranges::any_of(device.model.channels, &Channel::raises_events)) raising_.push_back(index);
  }
}

std::vector<SafeWrite> WriteSafeValues(const Plan& plan, Index node, const DeviceStart& start) {
  std::vector<SafeWrite> writes;
  for (const Index index : plan.nodes[node].devices) {
    const DevicePlan& device = plan.devices[index];
    const std::size_t before = writes.size();
    for (Index i = 0; i < device.model.channels.size(); ++i) {
      if (plan.channels[device.first_channel + i].driven) writes.push_back({device.first_channel + i});
    }
    const std::span<SafeWrite> own = std::span(writes).subspan(before);
    try {
      if (!own.empty()) WriteSafeValuesOf(plan, device, start, own);
    } catch (const std::exception& error) {
      for (SafeWrite& write : own) write.error = error.what();
    }
  }
  return writes;
}

}  // namespace takt
