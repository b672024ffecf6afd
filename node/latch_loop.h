#pragma once

#include <poll.h>

#include <atomic>
#include <variant>
#include <vector>

#include "node/bus_intake.h"
#include "node/live_host.h"
#include "node/spin_guard.h"

namespace takt {

// What the latch thread does: it waits for whatever comes next, and tells the kernel in the order in which
// things happened. The const members and the Mailbox are for other threads.
class LatchLoop : private BusIntake::Consumer {
 public:
  struct DelayLineSetting {
    Impairment impairment;
    std::uint64_t seed = 0;
  };
  using Command = std::variant<Stimulus, DelayLineSetting>;

  // Ring the doorbell after a change.
  struct Mailbox {
    Doorbell doorbell;
    Ring<Command> commands{1024};
    std::atomic<bool> clock_trusted{false};
    // Steps beyond `max_offset` under `ptp: required`, and how many of them `clock_trusted` allows for.
    std::atomic<std::uint32_t> clock_steps{0};
    std::atomic<std::uint32_t> clock_steps_judged{0};
    std::atomic<bool> shut_down{false};
  };

  // The kernel is told of a device instant this early, so that it is left with only a spin in Host::Reach.
  static constexpr Duration kLead = std::chrono::microseconds(6);

  // Joins the bus and opens the devices, or throws.
  LatchLoop(const Plan& plan, Index node, const SenderSettings& settings, const BusRoute& route, Clock& clock,
            int priority, Journal* journal = nullptr);

  // Writes the safe values and joins the grid.
  void Begin(std::uint16_t api_port) noexcept;
  // Does what is due, and then waits for the next thing. False once the kernel has finished.
  bool Turn() noexcept;

  Mailbox& mailbox() { return mailbox_; }
  LiveHost& host() { return host_; }
  BusIntake& intake() { return intake_; }
  const FrameDecoder& decoder() const { return decoder_; }
  const BusSender& sender() const { return sender_; }
  std::uint64_t turns() const { return turns_.get(); }
  Duration spin_guard() const { return guard_readout_.get(); }

 private:
  enum Watched : std::uint8_t { kClock, kDoorbell, kBus, kFirstDevice };

  void FollowClock();
  Instant TakeInputs();
  void Arrived(Instant now, Instant arrived, const Stimulus& stimulus) noexcept override;
  void TakeLocal(Instant now, Instant limit);
  void TakeDeviceEvents(Index device, Instant now, Instant limit);
  std::pair<Instant, Index> NextDeviceEvent() const;
  void TakeCommands(Instant now);
  void TickIfDue(Instant now);
  bool RunInPlace();
  void Wait();
  void Poll(Instant now, Instant until);
  void BeginSpin(Instant now, Instant until);

  const Plan& plan_;
  const NodePlan& node_;
  Clock& clock_;
  Instant until_;
  FrameHeader header_;
  Mailbox mailbox_;
  FrameDecoder decoder_;
  BusIntake intake_;
  BusSender sender_;
  LiveHost host_;
  SpinGuard guard_;
  std::vector<pollfd> watched_;
  Instant spinning_until_ = kNever;
  Index sent_level_ = 0;  // of the last body that ran in place
  bool clock_trusted_ = false;
  Readout<std::uint64_t> turns_;
  Readout<Duration> guard_readout_;
};

}  // namespace takt
