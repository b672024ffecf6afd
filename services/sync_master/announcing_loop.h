#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <string>

#include "core/executive/master_executive.h"
#include "lib/platform/bus_sender.h"

namespace takt {

// What a sync master's real-time thread does.
class AnnouncingLoop {
 public:
  // What depends on the version of the system file.
  struct Version {
    // `before` is null for the first.
    Version(const Plan& version, const Plan* before, BusSender& sender);

    const Plan& plan;
    std::shared_ptr<const Plan> kept;    // that, unless it is the first
    std::optional<Renumbering> forward;  // from the version before, until the switch
    BusSender::VersionLink link;
    MasterExecutive executive;
  };

  // `wake` is a descriptor that ends a wait when it is readable.
  AnnouncingLoop(const Plan& plan, const SenderSettings& settings, const BusRoute& route, Clock& clock,
                 int wake);

  // Sends what is due, and then waits for the next thing. False once `settings.until` is reached.
  bool Turn() noexcept;

  void SetApiPort(std::uint16_t port) { sender_.SetApiPort(port); }

  // For one ordinary thread. The loop looks at least once in each kHeartbeat, and keeps to the version
  // until another is in force.
  std::unique_ptr<Version> Prepare(const std::shared_ptr<const Plan>& plan);
  void SwitchAt(Version& version, Instant at);
  // False if there was no switch to call off, or no longer.
  bool CallOff() { return pending_.exchange(nullptr) != nullptr; }
  bool InForce(const Version& version) const { return in_force_ == &version; }
  void Reroute(const BusRoute& route, BusPath path) { sender_.Reroute(route, path); }

  // For any thread.
  const BusSender& sender() const { return sender_; }
  std::uint64_t turns() const { return turns_.get(); }

 private:
  void SwitchIfDue(Instant now);

  Clock& clock_;
  std::string system_name_;
  FrameHeader header_;
  BusSender sender_;
  Version first_;
  std::atomic<Version*> pending_ = nullptr;
  std::atomic<Instant> switch_at_ = kNever;
  std::atomic<Version*> in_force_ = &first_;
  Instant until_;
  std::array<pollfd, 2> watched_;
  Readout<std::uint64_t> turns_;
};

}  // namespace takt
