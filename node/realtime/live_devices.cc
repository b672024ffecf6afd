#include "node/realtime/live_devices.h"

#include <algorithm>
#include <future>

#include "lib/platform/printable.h"

namespace takt {
namespace {

// Calls `job` for each of the node's devices, for those of hardware on a thread each. Throws the first error,
// after all have ended.
template <typename Job>
void ForAllDevices(const Plan& plan, Index node, Job job) {
  std::vector<std::future<void>> jobs;
  for (const Index device : plan.nodes[node].devices) {
    const bool simulated = plan.devices[device].model.simulated;
    jobs.push_back(std::async(simulated ? std::launch::deferred : std::launch::async, job, device));
  }
  for (const std::future<void>& each : jobs) each.wait();
  for (std::future<void>& each : jobs) each.get();
}

void WriteSafeValuesOf(const Plan& plan, Index index, const DeviceStart& start, std::span<SafeWrite> writes) {
  LiveDevice device(plan, index, {start.now, start.origin, true}, LiveDevice::Waits::kNot);
  for (const SafeWrite& write : writes)
    device.WriteSafe(plan.channels[write.channel].in_device, start.now, plan.channels[write.channel].safe);
  device.Flush(start.now);
  const std::string problem = device.Close();
  const DeviceHealth health = device.Health();
  for (SafeWrite& write : writes) {
    const DeviceHealth::OfChannel& channel = health.channels[plan.channels[write.channel].in_device];
    if (channel.failing) write.error = Printable(channel.problem);
  }
  if (!problem.empty() && std::ranges::all_of(writes, &std::string::empty, &SafeWrite::error))
    throw std::runtime_error(problem);
}

}  // namespace

LiveDevices::LiveDevices(const Plan& plan, Index node, const DeviceStart& start,
                         const std::optional<DevicesBefore>& before)
    : plan_(plan), node_(node), devices_(plan.devices.size()) {
  std::vector<LiveDevice::Waits> waits(devices_.size(), LiveDevice::Waits::kNot);
  for (const Index device : plan.nodes[node].devices) {
    if (before && before->succession.same_device[device]) {
      devices_[device] = before->devices[before->succession.back.devices[device]];
    } else if (before) {
      waits[device] = FindPredecessors(device, *before);
    }
  }
  ForAllDevices(plan, node, [&](Index device) {
    if (!devices_[device])
      devices_[device] = std::make_shared<LiveDevice>(plan, device, start, waits[device]);
  });
}

// One thing can have two names in a file, so a namesake that delivers late is waited for too.
LiveDevice::Waits LiveDevices::FindPredecessors(Index device, const DevicesBefore& before) {
  using Waits = LiveDevice::Waits;
  const Plan& old = before.devices.plan_;
  Waits waits = Waits::kNot;
  for (const Index was : old.nodes[before.devices.node_].devices) {
    const Index successor = before.succession.forward.devices[was];
    if (successor != kNoIndex && before.succession.same_device[successor]) continue;
    const std::vector<DeviceResource>& used = old.devices[was].model.resources;
    bool shares = false;
    for (const DeviceResource& resource : plan_.devices[device].model.resources) {
      const auto same = std::ranges::find(used, resource.name, &DeviceResource::name);
      if (same == used.end()) continue;
      shares = true;
      if (resource.exclusive || same->exclusive) waits = Waits::kToOpen;
    }
    if (shares) giving_way_.push_back(before.devices[was]);
    if ((shares || successor == device) && before.devices[was]->delivers_late())
      waits = std::max(waits, Waits::kToWrite);
  }
  return waits;
}

std::vector<DeviceReport> LiveDevices::Reports() const {
  std::vector<DeviceReport> reports;
  for (const Index index : plan_.nodes[node_].devices) {
    const DevicePlan& device = plan_.devices[index];
    reports.push_back({device.name, device.driver, device.model.channels, devices_[index]->Health()});
  }
  return reports;
}

void LiveDevices::TakeOver() {
  for (const std::weak_ptr<LiveDevice>& predecessor : std::exchange(giving_way_, {})) {
    if (const std::shared_ptr<LiveDevice> device = predecessor.lock()) device->GiveWay();
  }
}

void LiveDevices::Proceed(Instant now) {
  const auto waiting = [this](Index device) { return devices_[device]->waiting(); };
  if (std::chrono::steady_clock::now() < next_try_ ||
      std::ranges::none_of(plan_.nodes[node_].devices, waiting))
    return;
  ForAllDevices(plan_, node_, [&](Index device) {
    if (waiting(device)) devices_[device]->Proceed(now);
  });
  next_try_ = std::chrono::steady_clock::now() + std::chrono::seconds(1);
}

void LiveDevices::Close() {
  if (std::ranges::none_of(devices_, [](const auto& device) { return device != nullptr; })) return;
  ForAllDevices(plan_, node_, [this](Index device) { devices_[device].reset(); });
}

std::vector<SafeWrite> WriteSafeValues(const Plan& plan, Index node, const DeviceStart& start) {
  std::vector<SafeWrite> writes;
  for (Index channel = 0; channel < plan.channels.size(); ++channel) {
    if (plan.channels[channel].driven && plan.devices[plan.channels[channel].device].node == node)
      writes.push_back({channel});
  }
  // The Plan numbers a device's channels consecutively.
  std::vector<std::span<SafeWrite>> by_device(plan.devices.size());
  for (SafeWrite& write : writes) {
    std::span<SafeWrite>& own = by_device[plan.channels[write.channel].device];
    own = {own.empty() ? &write : own.data(), own.size() + 1};
  }
  ForAllDevices(plan, node, [&](Index device) {
    try {
      if (!by_device[device].empty()) WriteSafeValuesOf(plan, device, start, by_device[device]);
    } catch (const std::exception& error) {
      for (SafeWrite& write : by_device[device]) write.error = Printable(error.what());
    }
  });
  return writes;
}

}  // namespace takt
