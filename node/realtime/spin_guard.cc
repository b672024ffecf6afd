#include "node/realtime/spin_guard.h"

#include <algorithm>

namespace takt {

Duration SpinGuard::Guard(Duration time_left) const noexcept {
  const Duration margin = std::min(margin_, credit_ / kSpinsSaved);
  return std::clamp(median_[Depth(time_left)] + margin, Duration::zero(), kLongest);
}

// The margin's steps balance where one wake-up in 1,000 is too late. A stall counts no more than a near miss.
void SpinGuard::Woke(Duration time_left, Duration latency) noexcept {
  constexpr Duration kLeast = std::chrono::microseconds(5);
  Duration& median = median_[Depth(time_left)];
  margin_ =
      std::clamp(margin_ + (latency > median + margin_ ? margin_ / 4 : -margin_ / 4500), kLeast, kLongest);
  median = std::clamp(median + (latency > median ? median : -median) / 32, kLeast, kLongest);
}

void SpinGuard::Spend(Instant from, Instant until) noexcept {
  const Duration elapsed = until > credited_ ? until - credited_ : Duration::zero();
  credited_ = until;
  credit_ +=
      std::chrono::duration_cast<Duration>(elapsed * share_) - std::max(until - from, Duration::zero());
  credit_ = std::clamp(credit_, -kSpinsSaved * kLongest, kSpinsSaved * kLongest);
}

}  // namespace takt
