#pragma once

#include <atomic>
#include <span>
#include <variant>
#include <vector>

#include "node/realtime/bus_intake.h"
#include "node/realtime/node_link.h"
#include "node/realtime/node_version.h"
#include "node/realtime/spin_guard.h"

namespace takt {

// What the latch thread does: it waits for whatever comes next, and tells the executive in the order in which
// things happened. The const members and the Mailbox are for other threads.
class LatchLoop : private BusIntake::Consumer {
 public:
  struct DelayLineSetting {
    Impairment impairment;
    std::uint64_t seed = 0;
  };
  // Without a version it calls off the switch, unless that has been made.
  struct Switch {
    NodeVersion* version = nullptr;
    Instant at = kNever;
  };
  using Command = std::variant<Stimulus, DelayLineSetting, Switch>;

  // Ring the doorbell after a change.
  struct Mailbox {
    Doorbell doorbell;
    Ring<Command> commands{1024};
    std::atomic<bool> clock_trusted{false};
    // Steps beyond `max_offset` under `ptp: required`, and how many of them `clock_trusted` allows for.
    std::atomic<std::uint32_t> clock_steps{0};
    std::atomic<std::uint32_t> clock_steps_judged{0};
    std::atomic<bool> shut_down{false};
    std::atomic<std::uint32_t> switches_taken{0};  // Switch commands
  };

  // The kernel is told of a device instant this early, so that it is left with only a spin in Host::Reach.
  static constexpr Duration kLead = std::chrono::microseconds(6);

  // Joins the bus and opens the devices, or throws.
  LatchLoop(const Plan& plan, Index node, const SenderSettings& settings, const BusRoute& route, Clock& clock,
            int priority, Journal* journal = nullptr);

  // Writes the safe values and joins the grid.
  void Begin(std::uint16_t api_port, std::span<const RecalledMode> modes = {}) noexcept;
  // Does what is due, and then waits for the next thing. False once the kernel has finished.
  bool Turn() noexcept;

  // For an ordinary thread, while no switch is on its way. Opens the new devices, or throws.
  std::unique_ptr<NodeVersion> Prepare(const Succession& succession, Index node, Journal* journal);
  // The caller keeps it until another is in force.
  std::unique_ptr<NodeVersion> TakeFirstVersion() { return std::move(first_); }
  const NodeVersion* in_force() const { return in_force_; }
  // For an ordinary thread: moves the bus's sockets, or throws.
  void Reroute(const BusRoute& route, BusPath path);

  Mailbox& mailbox() { return mailbox_; }
  LiveHost& host() const { return *version_->host; }
  BusIntake& intake() { return intake_; }
  const BusSender& sender() const { return sender_; }
  std::uint64_t turns() const { return turns_.get(); }
  Duration spin_guard() const { return guard_readout_.get(); }

 private:
  enum Watched : std::uint8_t { kClock, kDoorbell, kBus, kFirstDevice };

  void FollowClock();
  Instant TakeInputs();
  void Arriving(Instant now, Instant arrived) noexcept override;
  void Arrived(Instant now, Instant arrived, const Stimulus& stimulus) noexcept override;
  void TakeLocal(Instant now, Instant limit);
  void TakeCommands(Instant now);
  bool SwitchIfPaused();
  void TickIfDue(Instant now);
  bool RunBodies();
  void Wait();
  void Poll(Instant now, Instant until);
  void BeginSpin(Instant now, Instant until);

  Executive& executive() const { return host().executive(); }
  const Kernel& kernel() const { return executive().kernel(); }
  Instant NextDeviceEvent() const { return host().devices().NextEvent().first; }
  Instant NextSending() const { return std::min(executive().outbox().NextDue(), sender_.NextDelayed()); }
  const Plan& plan() const { return version_->plan; }
  const NodePlan& node() const { return version_->plan.nodes[version_->node]; }
  void OpenHost(NodeVersion& version, Journal* journal, const std::optional<DevicesBefore>& before);

  Clock& clock_;
  Instant until_;
  int priority_;
  std::string system_name_;
  std::string node_name_;
  FrameHeader header_;
  Mailbox mailbox_;
  std::unique_ptr<FrameDecoder> first_decoder_;  // until there is a version to hold it
  BusIntake intake_;
  BusSender sender_;
  std::unique_ptr<NodeVersion> first_;
  NodeVersion* version_;
  NodeVersion* next_ = nullptr;
  Instant switch_at_ = kNever;
  std::atomic<const NodeVersion*> in_force_;  // version_, for other threads
  SpinGuard guard_;
  Instant spinning_until_ = kNever;
  bool clock_trusted_ = false;
  Readout<std::uint64_t> turns_;
  Readout<Duration> guard_readout_;
};

}  // namespace takt
