#pragma once

#include <vector>

#include "core/executive/batches.h"
#include "core/executive/node_devices.h"
#include "core/executive/outbox.h"
#include "core/executive/run_queue.h"
#include "core/kernel/kernel.h"

namespace takt {

// All that a node decides under one version of the system file: a kernel, which of its bodies runs when, and
// which of its signals go in which datagram. A live node and the virtual world give it a clock, devices, a
// link and a processor. Once constructed it never allocates.
//
// Whoever drives it tells it what happened, runs what bodies() picks with RunBody and tells of each end, and
// has the outbox send.
class Executive final : private Host {
 public:
  class Driver {
   public:
    virtual ~Driver() = default;
    // As in Host.
    virtual Instant Reach(Instant at) noexcept = 0;
    virtual void Report(const Event& event) noexcept = 0;
  };
  // These must outlive it.
  struct Parts {
    Driver& driver;
    NodeDevices& devices;
    Link& link;
    Journal* journal = nullptr;
  };

  // Of one device at one go, so that a bouncing contact cannot hold up the timers.
  static constexpr int kMostDeviceEvents = 64;

  Executive(const Plan& plan, Index node, const Parts& parts);

  // As in Kernel.
  void Tell(Instant now, const Stimulus& stimulus) noexcept;
  void RunBody(Index task) noexcept { kernel_.RunBody(task); }
  // Ahead of telling what one datagram holds.
  void BeginDatagram() noexcept { batches_.causes().BeginDatagram(); }
  // Tells of the device's events up to `limit`.
  void TakeDeviceEvents(Index device, Instant now, Instant limit) noexcept;
  // `now` is the new time.
  void FollowClockStep(Instant now, Duration by) noexcept;
  // In place of Start, once the kernel of `paused` is. Its bodies under way may run on, and are not told of.
  void Succeed(Executive& paused, const Succession& succession) noexcept;

  const Kernel& kernel() const { return kernel_; }
  RunQueue& bodies() { return bodies_; }
  const RunQueue& bodies() const { return bodies_; }
  Outbox& outbox() { return outbox_; }
  const Outbox& outbox() const { return outbox_; }
  const std::vector<BodyTraits>& traits() const { return traits_; }

  // Saves or restores all but the devices, within one program.
  void Transfer(Archive& archive);
  // See Kernel::ForgetThePast.
  void ForgetThePast();

 private:
  Instant Reach(Instant at) noexcept override { return driver_.Reach(at); }
  ReadAnswer Read(Index channel, Instant at) noexcept override;
  WriteAnswer Write(Index channel, Instant at, Value value) noexcept override;
  bool Flush(Index device, Instant at) noexcept override { return devices_[device].Flush(at); }
  void Dispatch(Index task) noexcept override;
  void Abandon(Index task) noexcept override;
  void Send(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept override {
    batches_.Send(signal, stamp, values);
  }
  void Report(const Event& event) noexcept override { driver_.Report(event); }

  void Settle() noexcept;

  const Plan& plan_;
  Driver& driver_;
  NodeDevices& devices_;
  std::vector<BodyTraits> traits_;
  RunQueue bodies_;
  Outbox outbox_;
  Batches batches_;
  Kernel kernel_;
};

}  // namespace takt
