#pragma once

#include <deque>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/kernel/event.h"
#include "lib/recording/header.h"

namespace takt {

// A node's most recent steps, and the rules for saving them when it misses. Times are by a clock that is
// never set.
class LastSeconds {
 public:
  static constexpr Duration kBefore = std::chrono::seconds(5);
  static constexpr Duration kAfter = std::chrono::seconds(1);
  static constexpr Duration kSegment = std::chrono::seconds(1);
  static constexpr std::size_t kMostBytes = std::size_t{8} << 20U;
  static constexpr std::size_t kMostFiles = 20;
  // The pause after a save doubles while misses go on, so a lasting fault does not soon push out its start.
  static constexpr Duration kShortestPause = std::chrono::seconds(10);
  static constexpr Duration kLongestPause = std::chrono::hours(1);

  // The first segment begins with the kernel, so it needs no snapshot.
  LastSeconds(const Plan& plan, RecordedRun run, std::string folder);

  void Observe(Duration now, const Event& event);
  void Add(const std::string& steps);
  // `state` is Kernel::State().
  void BeginSegment(Duration now, std::span<const std::byte> state);
  // Steps are missing, so nothing more is kept until the next segment.
  void Interrupt() { interrupted_ = true; }

  bool WantsSnapshot(Duration now) const;
  // A while after the miss, or at once when no more can be added.
  bool SaveIsDue(Duration now) const { return miss_ && (interrupted_ || now >= missed_at_ + kAfter); }
  // Returns a line for the log. Throws if the file cannot be written, and does not try again for this miss.
  std::string Save();

 private:
  struct Segment {
    Duration began{};
    std::vector<std::byte> state;  // empty if it begins with the kernel
    std::string steps;
  };

  std::size_t Size() const;
  void RemoveOldFiles(const std::string& prefix) const;

  const Plan& plan_;
  RecordedRun run_;
  std::string folder_;
  std::deque<Segment> segments_{1};
  bool interrupted_ = false;
  std::vector<bool> has_completed_;  // by task
  std::optional<event::Missed> miss_;
  Duration missed_at_{};
  Duration pause_{};
};

// $STATE_DIRECTORY/misses under systemd, else takt/misses in $XDG_STATE_HOME or ~/.local/state; else empty.
std::string DefaultMissFolder();

}  // namespace takt
