#include "node/realtime/live_devices.h"

#include <algorithm>
#include <future>

#include "lib/platform/patience.h"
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
      if (devices_[device]->waiting()) waiters_.push_back({device});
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
  Waiter waiter{device};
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
    if (shares || successor == device) waiter.predecessors.push_back(before.devices[was]->gone());
  }
  if (waits != Waits::kNot) waiters_.push_back(std::move(waiter));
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
  in_force_since_ = std::chrono::steady_clock::now();
  for (const std::weak_ptr<LiveDevice>& predecessor : std::exchange(giving_way_, {})) {
    if (const std::shared_ptr<LiveDevice> device = predecessor.lock()) device->GiveWay();
  }
}

bool LiveDevices::Waiter::PredecessorsAreGone() const {
  return std::ranges::all_of(predecessors, [](const auto& gone) { return gone->load(); });
}

void LiveDevices::Proceed(Instant now) {
  constexpr std::chrono::milliseconds kPatience{500};
  const auto steady = std::chrono::steady_clock::now();
  std::vector<std::future<void>> jobs;
  for (Waiter& waiter : waiters_) {
    LiveDevice& device = *devices_[waiter.device];
    if (!waiter.PredecessorsAreGone()) {
      if (steady > in_force_since_ + kPatience) device.LosePatience();
    } else if (device.waiting() && steady >= waiter.next_try) {
      waiter.next_try = steady + std::chrono::seconds(1);
      jobs.push_back(std::async(std::launch::async, &LiveDevice::Proceed, &device, now));
    }
  }
}

// A successor that has been in force delivers its safe values after those of its predecessors.
std::future<void> LiveDevices::Close() {
  std::vector<std::future<void>> jobs;
  const bool was_in_force = in_force_since_ != std::chrono::steady_clock::time_point{};
  for (Index index = 0; index < devices_.size(); ++index) {
    if (devices_[index].use_count() != 1 || plan_.devices[index].model.simulated) continue;
    const auto found = std::ranges::find(waiters_, index, &Waiter::device);
    const Waiter waiter = was_in_force && found != waiters_.end() ? *found : Waiter{};
    jobs.push_back(std::async(std::launch::async, [device = std::move(devices_[index]), waiter]() mutable {
      AwaitUpTo(std::chrono::seconds(3), [&] { return waiter.PredecessorsAreGone(); });
      device.reset();
    }));
  }
  devices_.clear();
  return std::async(std::launch::async, [all = std::move(jobs)] {
    for (const std::future<void>& job : all) job.wait();
  });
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
