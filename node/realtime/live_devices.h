#pragma once

#include <chrono>
#include <future>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/apply/succession.h"
#include "node/realtime/live_device.h"

namespace takt {

struct DeviceReport {
  std::string name;
  std::string driver;
  std::vector<Channel> channels;
  DeviceHealth health;  // with an element for each channel
};

class LiveDevices;

// The devices of the version of the system file before, of which those that stay the same are shared.
struct DevicesBefore {
  const LiveDevices& devices;
  const Succession& succession;
};

// The devices of one node under one version of the system file. They open and close all at once, so that a
// slow one holds up no other.
class LiveDevices {
 public:
  // Throws, naming the device, if one cannot be opened.
  LiveDevices(const Plan& plan, Index node, const DeviceStart& start,
              const std::optional<DevicesBefore>& before);
  ~LiveDevices() { Close().wait(); }
  LiveDevices(const LiveDevices&) = delete;
  LiveDevices& operator=(const LiveDevices&) = delete;

  const std::shared_ptr<LiveDevice>& operator[](Index device) const { return devices_[device]; }
  std::vector<DeviceReport> Reports() const;

  // These are for one ordinary thread, once this version is in force. The first comes before the devices of
  // the version before are closed, and the second now and then after that.
  void TakeOver();
  void Proceed(Instant now);

  // Closes those that nobody else holds. The future waits for that.
  std::future<void> Close();

 private:
  struct Waiter {
    bool PredecessorsAreGone() const;

    Index device = 0;
    std::vector<std::shared_ptr<const std::atomic<bool>>> predecessors;  // whether each is gone
    std::chrono::steady_clock::time_point next_try{};
  };

  LiveDevice::Waits FindPredecessors(Index device, const DevicesBefore& before);

  const Plan& plan_;
  Index node_;
  std::vector<std::shared_ptr<LiveDevice>> devices_;  // by the Plan's indices
  std::vector<std::weak_ptr<LiveDevice>> giving_way_;
  std::vector<Waiter> waiters_;
  std::chrono::steady_clock::time_point in_force_since_;
};

struct SafeWrite {
  Index channel = 0;
  std::string error;  // empty if it was written
};

// Opens each device of `node` that is driven, writes its safe values and closes it, all at once. No channel
// that fails keeps another from being made safe.
std::vector<SafeWrite> WriteSafeValues(const Plan& plan, Index node, const DeviceStart& start);

}  // namespace takt
