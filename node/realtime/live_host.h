#pragma once

#include <optional>
#include <vector>

#include "core/executive/executive.h"
#include "lib/platform/bus_sender.h"
#include "lib/platform/ring.h"
#include "node/realtime/body_runner.h"
#include "node/realtime/live_devices.h"

namespace takt {

// An executive with the real world around it: devices, threads, the bus and a ring for its events.
class LiveHost final : private Executive::Driver {
 public:
  struct Parts {
    const Clock& clock;
    BusSender& sender;
    const Doorbell& doorbell;  // wakes the latch thread
    Duration origin;
    int latch_priority;
    Journal* journal;  // may be null
    std::optional<DevicesBefore> before;
  };

  LiveHost(const Plan& plan, Index node, const Parts& parts);
  // The devices close first, so that no body can hold up the delivery of the safe values.
  ~LiveHost() override { CloseDevices().wait(); }
  LiveHost(const LiveHost&) = delete;
  LiveHost& operator=(const LiveHost&) = delete;

  // For the latch thread.
  void Succeed(LiveHost& paused, const Succession& succession) noexcept;
  Executive& executive() { return executive_; }
  BodyRunner& bodies() { return bodies_; }
  const NodeDevices& devices() const { return devices_; }

  // For one ordinary thread.
  LiveDevices& live_devices() { return live_devices_; }
  // Once the latch thread has left this version for good.
  std::future<void> CloseDevices() {
    devices_.Release();
    return live_devices_.Close();
  }
  void TakeEvents(std::vector<Event>& events);
  std::uint64_t events_dropped() const { return events_dropped_.get(); }

 private:
  Instant Reach(Instant at) noexcept override;
  void Report(const Event& event) noexcept override;

  const Clock& clock_;
  Ring<Event> events_;
  Readout<std::uint64_t> events_dropped_;
  BusSender::VersionLink link_;
  LiveDevices live_devices_;
  NodeDevices devices_;
  Executive executive_;
  BodyRunner bodies_;
};

}  // namespace takt
