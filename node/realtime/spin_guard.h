#pragma once

#include <array>

#include "core/time.h"

namespace takt {

// How long before a device instant the latch thread wakes, to spin for the rest: the median wake-up latency
// and a margin. The margin follows the latency's tail, and gives way to keep spinning within its share of a
// core.
class SpinGuard {
 public:
  static constexpr Duration kLongest = std::chrono::milliseconds(1);

  explicit SpinGuard(double share) : share_(share) {}

  // For a thread that has `time_left` until the instant.
  Duration Guard(Duration time_left) const noexcept;

  // After a sleep that began with `time_left`, the thread was ready `latency` later than planned.
  void Woke(Duration time_left, Duration latency) noexcept;
  // The thread is about to spin.
  void Spend(Instant from, Instant until) noexcept;

 private:
  // The margin is at most 1/kSpinsSaved of the credit, so it settles where spending equals income.
  static constexpr int kSpinsSaved = 8;

  // A core wakes sooner from a short sleep, because it has not gone into a deep idle state. With one median
  // for both, instants after short sleeps would use up the credit and leave none for the others.
  static std::size_t Depth(Duration time_left) { return time_left > std::chrono::microseconds(250) ? 1 : 0; }

  double share_;
  std::array<Duration, 2> median_{std::chrono::microseconds(20), std::chrono::microseconds(20)};
  Duration margin_ = std::chrono::microseconds(80);
  Duration credit_ = kSpinsSaved * margin_;
  Instant credited_ = kNever;
};

}  // namespace takt
