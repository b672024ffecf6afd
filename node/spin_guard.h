#pragma once

#include "core/time.h"

namespace takt {

// How long before a device instant the latch thread wakes, to spin for the rest. It follows a high quantile
// of the wake-up latency, and gives way so that spinning takes no more than its share of a core.
class SpinGuard {
 public:
  static constexpr Duration kLongest = std::chrono::milliseconds(1);

  explicit SpinGuard(double share) : share_(share) {}

  Duration guard() const noexcept;

  // How much later than planned the thread was ready.
  void Woke(Duration latency) noexcept;
  // The thread is about to spin.
  void Spend(Instant from, Instant until) noexcept;

 private:
  // A spin takes at most 1/kSpinsSaved of the credit, so the guard settles where spending equals income.
  static constexpr int kSpinsSaved = 8;

  double share_;
  Duration wanted_ = std::chrono::microseconds(100);
  Duration credit_ = kSpinsSaved * wanted_;
  Instant credited_ = kNever;
};

}  // namespace takt
