#include "node/realtime/live_devices.h"

#include <fmt/core.h>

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

NodeDevices OpenDevices(const Plan& plan, Index node, const DeviceStart& start,
                        const std::optional<DevicesBefore>& before) {
  return {plan, node, [&](Index device) -> std::shared_ptr<Device> {
            if (before && before->succession.same_device[device])
              return before->devices.Shared(before->succession.back.devices[device]);
            return OpenPlannedDevice(plan, plan.devices[device], start);
          }};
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
