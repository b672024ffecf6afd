#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "core/wire/bus_status.h"
#include "core/wire/frame.h"

namespace takt {

// Finds the gaps in one process's sequence numbers. A gap is a loss once the frame can no longer be expected
// out of order: after kReorderTime, or 64 later frames.
class SequenceWindow {
 public:
  static constexpr Duration kReorderTime = std::chrono::milliseconds(100);

  // Returns how many more frames are now known to be lost.
  std::uint64_t Hear(std::uint64_t sequence, Instant arrived) noexcept;

 private:
  std::uint64_t highest_ = 0;
  // Bit i: frame highest_ - 1 - i is missing, since after or since before `aged_`.
  std::uint64_t young_ = 0;
  std::uint64_t old_ = 0;
  Instant aged_ = kLongAgo;
};

// What one node hears of one sender. One thread calls Hear; any may call Status.
class PeerWatch {
 public:
  // No working network takes this long, so a frame that seems to is from a clock that is behind.
  static constexpr Duration kLongestTransit = std::chrono::seconds(1);

  // `tolerated`: how far ahead of this clock the peer's may be.
  PeerWatch(std::string name, Duration tolerated) : name_(std::move(name)), tolerated_(tolerated) {}

  void Hear(const FrameHeader& header, Instant arrived) noexcept;
  PeerStatus Status() const;
  const std::string& name() const { return name_; }

 private:
  // Several sync masters share one name, and a restarted node's old frames may still be on their way.
  struct Process {
    std::uint64_t incarnation = 0;
    std::uint64_t last_used = 0;
    SequenceWindow window;
  };

  std::string name_;
  Duration tolerated_;
  std::array<Process, 4> processes_;
  Readout<std::uint64_t> received_;
  Readout<std::uint64_t> lost_;
  Readout<Instant> last_heard_{kNever};
  Readout<Duration> transit_;
};

}  // namespace takt
