#include "sim/stand_ins.h"

#include <fmt/core.h>

#include <stdexcept>

#include "core/devices/stand_in.h"
#include "core/digest.h"

namespace takt {
namespace {

DeviceModel ModelInVirtualTime(const Plan& plan, Index index, const Conditions& conditions) {
  const DevicePlan& device = plan.devices[index];
  if (device.stand_in) return *device.stand_in;
  for (const TaskPlan& task : plan.tasks) {
    for (const ChannelInput& input : task.channel_inputs) {
      if (plan.channels[input.channel].device != index || conditions.Gives(input.channel)) continue;
      throw std::runtime_error(
          fmt::format("{}: device '{}' is hardware, and '{}' is read; give it a `sim`: a plant, or a CSV "
                      "file of readings",
                      plan.Place(device.where), device.name, plan.channels[input.channel].name));
    }
  }
  return StandIn(device.model.channels, nullptr);
}

// The name of the device whose `sim` describes the plant.
const std::string& PlantOf(const DevicePlan& device) {
  return device.stand_in && !device.stand_in->resources.empty() ? device.stand_in->resources[0].name
                                                                : device.name;
}

}  // namespace

std::shared_ptr<Device> StandIns::Open(const Plan& plan, Index device, Instant now) {
  const DevicePlan& opened = plan.devices[device];
  Index owner = device;
  Digest digest;
  for (const Index each : plan.nodes[opened.node].devices) {
    if (PlantOf(plan.devices[each]) != PlantOf(opened)) continue;
    digest.Add(plan.devices[each].digest);
    if (plan.devices[each].name == PlantOf(opened)) owner = each;
  }
  Kept& kept = by_name_[opened.name];
  if (kept.device != nullptr && kept.digest == digest.value()) return kept.device;
  std::unique_ptr<Device> stand_in =
      owner == device
          ? ModelInVirtualTime(plan, device, conditions_).open({now, Duration::zero()})
          : JoinStandIn(opened.model.channels, plan.devices[owner].stand_in.value(), Open(plan, owner, now));
  kept = {digest.value(), conditions_.Wrap(plan, device, std::move(stand_in))};
  return kept.device;
}

}  // namespace takt
