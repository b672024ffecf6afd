#pragma once

#include <array>

#include "core/kernel/announcer.h"
#include "platform/bus_sender.h"

namespace takt {

// What a sync master's real-time thread does.
class AnnouncingLoop {
 public:
  // `wake` is a descriptor that ends a wait when it is readable.
  AnnouncingLoop(const Plan& plan, const SenderSettings& settings, const BusRoute& route, Clock& clock,
                 int wake);

  // Sends what is due, and then waits for the next thing. False once `settings.until` is reached.
  bool Turn() noexcept;

  // For any thread.
  const BusSender& sender() const { return sender_; }
  std::uint64_t turns() const { return turns_.get(); }

 private:
  void AddUnlessOvertaken(Instant now);

  const Plan& plan_;
  Clock& clock_;
  Announcer announcer_;
  BusSender sender_;
  Instant until_;
  Instant next_;
  std::array<pollfd, 2> watched_;
  Readout<std::uint64_t> turns_;
};

}  // namespace takt
