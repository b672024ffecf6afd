#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "core/wire/bus_status.h"
#include "core/wire/frame.h"
#include "core/wire/replay_window.h"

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

// What one node hears of one sender, and which of the frames in that name it uses. One thread calls Hear; any
// may call Status.
class PeerWatch {
 public:
  // No working network takes this long, so a frame that seems to is from a clock that is behind.
  static constexpr Duration kLongestTransit = std::chrono::seconds(1);
  // After this much silence a process is gone. It is also the patience with one that has a live namesake.
  static constexpr Duration kGone = 4 * kHeartbeat;

  // "Steady" instants are the node's, as they would be if its clock had never been stepped.
  struct Hearing {
    Instant arrived;
    Duration stepped{};        // the sum of the clock's steps so far
    std::uint32_t source = 0;  // an IPv4 address
    bool authentic = false;    // so its number and its instant can be trusted
    // With synchronised clocks: the steady instant from which this node has listened.
    std::optional<Instant> listening_since;
    // For a node: how long its process must be silent before another may take its place. Sync masters share
    // their name.
    std::optional<Duration> patience;
  };
  enum class Verdict : std::uint8_t {
    kUse,
    kSkip,  // a copy, or one of a process whose turn has not come
    kReplayed,
    kNamesake,
  };

  // `tolerated`: how far ahead of this clock the peer's may be.
  PeerWatch(std::string name, Duration tolerated) : name_(std::move(name)), tolerated_(tolerated) {}

  Verdict Hear(const FrameHeader& header, const Hearing& hearing) noexcept;
  PeerStatus Status(Instant steady_now) const;
  const std::string& name() const { return name_; }

 private:
  static constexpr std::size_t kProcesses = 4;

  // Several sync masters share one name, and a restarted node's old frames may still be on their way.
  struct Process {
    std::uint64_t incarnation = 0;
    Instant first = kNever;  // steady, of its present spell; kNever while this is unused
    Instant last = kLongAgo;
    SequenceWindow gaps;
    ReplayWindow frames;
  };
  struct Service {
    Readout<std::uint64_t> address;  // the host, and then 16 bits of port
    Readout<Instant> heard{kLongAgo};
  };

  bool IsRepeat(const Process* process, const FrameHeader& header, const Hearing& hearing) const;
  Process& Admit(std::uint64_t incarnation, Instant steady);
  Verdict Arbitrate(Process& process, Duration patience);

  std::string name_;
  Duration tolerated_;
  std::array<Process, kProcesses> processes_;
  std::array<Service, kProcesses> services_;
  const Process* holder_ = nullptr;  // of the name
  Instant forgotten_ = kLongAgo;     // steady: no process that was dropped from the table sent anything later
  Readout<std::uint64_t> received_;
  Readout<std::uint64_t> lost_;
  Readout<Instant> last_heard_{kNever};
  Readout<Instant> contested_at_{kLongAgo};  // steady
  Readout<Duration> transit_;
};

}  // namespace takt
