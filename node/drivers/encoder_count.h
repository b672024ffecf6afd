#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <optional>
#include <string>

#include "core/value.h"

namespace takt {

// The count and the speed of an encoder, from the movements of its axis. Counts are in steps.
class EncoderCount {
 public:
  using Time = std::chrono::steady_clock::time_point;
  static constexpr Duration kLongestWindow = std::chrono::seconds(1);

  // An absolute axis comes round after `rollover` steps, or never if that is zero.
  explicit EncoderCount(std::int64_t rollover) : rollover_(rollover) {}

  // Nothing is known of the movement before. An absolute axis has a `position`, and `range` between its ends.
  void Start(Time at, std::optional<std::int64_t> position, std::int64_t range);
  void Move(Time at, std::int64_t steps);
  void MoveTo(Time at, std::int64_t position);
  // After movements were dropped, in which it went no further than `most` steps.
  void Resume(Time at, std::optional<std::int64_t> position, double most);
  void Lose(const std::string& why);

  std::int64_t count() const { return count_; }
  // Why the count may be wrong, or an empty text.
  const std::string& doubt() const { return doubt_; }
  // Why the speed was last interrupted, or an empty text.
  const std::string& interruption() const { return interruption_; }
  // In steps a second, between two movements that are at least `window` apart. It falls while the next one is
  // overdue, and is zero after `standstill` without one. Nothing for one `window` after an interruption.
  std::optional<double> Speed(Time now, Duration window, Duration standstill) const;

 private:
  struct Mark {
    Time at;
    std::int64_t count = 0;
  };

  void Restart(Time at, std::optional<std::int64_t> position);

  std::int64_t rollover_;
  std::int64_t range_ = 0;
  std::int64_t position_ = 0;
  std::int64_t count_ = 0;
  std::deque<Mark> marks_;
  std::optional<Time> watched_since_;
  std::string doubt_;
  std::string interruption_;
};

}  // namespace takt
