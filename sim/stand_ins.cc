#include "sim/stand_ins.h"

#include <fmt/core.h>

#include <stdexcept>

#include "core/devices/stand_in.h"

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

}  // namespace

std::shared_ptr<Device> StandIns::Open(const Plan& plan, Index device, Instant now) {
  Kept& kept = by_name_[plan.devices[device].name];
  if (kept.device == nullptr || kept.digest != plan.devices[device].digest) {
    const DeviceModel model = ModelInVirtualTime(plan, device, conditions_);
    kept = {plan.devices[device].digest, conditions_.Wrap(plan, device, model.open({now, Duration::zero()}))};
  }
  return kept.device;
}

}  // namespace takt
