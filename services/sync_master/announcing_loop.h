#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <string>

#include "core/kernel/announcer.h"
#include "lib/platform/bus_sender.h"

namespace takt {

// What a sync master's real-time thread does.
class AnnouncingLoop {
 public:
  // What depends on the version of the system file.
  struct Version {
    std::shared_ptr<const Plan> plan;
    Announcer announcer;
    std::unique_ptr<BusSender::Framing> framing;  // for BusSender::Exchange
  };

  // `wake` is a descriptor that ends a wait when it is readable.
  AnnouncingLoop(const Plan& plan, const SenderSettings& settings, const BusRoute& route, Clock& clock,
                 int wake);

  // Sends what is due, and then waits for the next thing. False once `settings.until` is reached.
  bool Turn() noexcept;

  void SetApiPort(std::uint16_t port) { sender_.SetApiPort(port); }

  // For one ordinary thread. The loop looks at least once in each kHeartbeat, and keeps to the version
  // until another is in force.
  std::unique_ptr<Version> Prepare(const std::shared_ptr<const Plan>& plan) const;
  void SwitchAt(Version& version, Instant at);
  // False if there was no switch to call off, or no longer.
  bool CallOff() { return pending_.exchange(nullptr) != nullptr; }
  bool InForce(const Version& version) const { return in_force_ == &version; }

  // For any thread.
  const BusSender& sender() const { return sender_; }
  std::uint64_t turns() const { return turns_.get(); }

 private:
  void AddUnlessOvertaken(Instant now);

  void SwitchIfDue(Instant now);

  Clock& clock_;
  std::string system_name_;
  FrameHeader header_;
  Announcer first_announcer_;
  const Plan* plan_;
  Announcer* announcer_ = &first_announcer_;
  std::atomic<Version*> pending_ = nullptr;
  std::atomic<Instant> switch_at_ = kNever;
  std::atomic<const Version*> in_force_ = nullptr;
  BusSender sender_;
  Instant until_;
  Instant next_;
  std::array<pollfd, 2> watched_;
  Readout<std::uint64_t> turns_;
};

}  // namespace takt
