#include "node/spin_guard.h"

#include <algorithm>

namespace takt {

Duration SpinGuard::guard() const noexcept { return std::min(wanted_, credit_ / kSpinsSaved); }

// The steps balance where one wake-up in 1,000 is too late. A stall moves it no more than a near miss does.
void SpinGuard::Woke(Duration latency) noexcept {
  constexpr Duration kShortest = std::chrono::microseconds(10);
  wanted_ += latency > wanted_ ? wanted_ / 4 : -wanted_ / 4500;
  wanted_ = std::clamp(wanted_, kShortest, kLongest);
}

void SpinGuard::Spend(Instant from, Instant until) noexcept {
  const Duration elapsed = until > credited_ ? until - credited_ : Duration::zero();
  credited_ = until;
  credit_ +=
      std::chrono::duration_cast<Duration>(elapsed * share_) - std::max(until - from, Duration::zero());
  credit_ = std::clamp(credit_, Duration::zero(), kSpinsSaved * kLongest);
}

}  // namespace takt
