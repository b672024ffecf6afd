#pragma once

#include <vector>

#include "core/kernel/kernel.h"
#include "lib/platform/bus_sender.h"
#include "lib/platform/ring.h"
#include "node/realtime/body_runner.h"
#include "node/realtime/open_devices.h"

namespace takt {

// A kernel, with the devices, threads and bus that it commands. All that the kernel ever learns passes
// through Tell, Reach, Read, Write and Flush here, on the latch thread.
class LiveHost final : private Host {
 public:
  struct Parts {
    const Clock& clock;
    BusSender& sender;
    const Doorbell& doorbell;  // wakes the latch thread
    Duration origin;
    int latch_priority;
    Journal* journal;  // may be null
    std::optional<OpenDevices::Before> before;
  };

  LiveHost(const Plan& plan, Index node, const Parts& parts);

  void Tell(Instant now, const Stimulus& stimulus) noexcept;
  void Succeed(LiveHost& paused, const Succession& succession) noexcept {
    kernel_.Succeed(paused.kernel_, succession);
  }

  const Kernel& kernel() const { return kernel_; }
  BodyRunner& bodies() { return bodies_; }
  const OpenDevices& devices() const { return devices_; }

  // For one ordinary thread.
  void TakeEvents(std::vector<Event>& events);
  std::uint64_t events_dropped() const { return events_dropped_.get(); }

 private:
  Instant Reach(Instant at) noexcept override;
  std::optional<Value> Read(Index channel, Instant at) noexcept override;
  bool Write(Index channel, Instant at, Value value) noexcept override;
  bool Flush(Index device, Instant at) noexcept override;
  void Dispatch(Index task) noexcept override;
  void Send(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept override;
  void Report(const Event& event) noexcept override;

  const Plan& plan_;
  const Clock& clock_;
  BusSender& sender_;
  Ring<Event> events_;
  Readout<std::uint64_t> events_dropped_;
  Kernel kernel_;
  BodyRunner bodies_;
  OpenDevices devices_;  // closed first, so that no body can hold up the delivery of the safe values
};

}  // namespace takt
