#include "lib/platform/clock.h"

#include <sys/timerfd.h>

#include <algorithm>
#include <ctime>
#include <limits>

namespace takt {
namespace {

Duration ReadHostClock(clockid_t clock) noexcept {
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + Duration{time.tv_nsec};
}

// CLOCK_REALTIME - CLOCK_MONOTONIC lies between these.
struct OffsetBracket {
  Duration low;
  Duration high;
};

OffsetBracket BracketOffset() noexcept {
  const Duration before = ReadHostClock(CLOCK_MONOTONIC);
  const Duration real = SinceEpoch();
  return {real - ReadHostClock(CLOCK_MONOTONIC), real - before};
}

// The narrowest of several brackets, because any one may be interrupted.
Duration MeasureOffset() noexcept {
  OffsetBracket best = BracketOffset();
  for (int attempt = 0; attempt < 16; ++attempt) {
    const OffsetBracket bracket = BracketOffset();
    if (bracket.high - bracket.low < best.high - best.low) best = bracket;
  }
  return best.low + (best.high - best.low) / 2;
}

// The timer never expires. Setting the clock cancels it, which makes it readable.
int ArmStepAlarm(int timer) noexcept {
  const itimerspec never{.it_value = {.tv_sec = std::numeric_limits<time_t>::max()}};
  return timerfd_settime(timer, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &never, nullptr);
}

}  // namespace

Duration SinceEpoch() noexcept { return ReadHostClock(CLOCK_REALTIME); }

HostClock::HostClock(Duration origin)
    : origin_(origin),
      offset_(MeasureOffset()),
      step_alarm_(Checked(timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK | TFD_CLOEXEC), "create a timer")) {
  ArmStepAlarm(step_alarm_.get());
}

Instant HostClock::Now() const noexcept {
  return kOrigin + (ReadHostClock(CLOCK_MONOTONIC) + offset_.load(std::memory_order_relaxed) - origin_);
}

Duration HostClock::TakeStep() noexcept {
  constexpr Duration kResolution = std::chrono::microseconds(1);
  const Duration known = offset_.load(std::memory_order_relaxed);
  const OffsetBracket bracket = BracketOffset();
  if (known >= bracket.low - kResolution && known <= bracket.high + kResolution) return Duration::zero();
  const Duration measured = MeasureOffset();
  offset_.store(measured, std::memory_order_relaxed);
  return measured - known;
}

void HostClock::Wait(std::span<pollfd> descriptors, Instant until) noexcept {
  descriptors.front() = {step_alarm_.get(), POLLIN, 0};
  // Unlike a timerfd's, ppoll's timer wakes a real-time thread from the hard interrupt under PREEMPT_RT.
  const Instant now = Now();
  const Duration left = std::clamp(until, now, now + std::chrono::hours(1)) - now;
  const auto seconds = std::chrono::floor<std::chrono::seconds>(left);
  const timespec timeout{static_cast<time_t>(seconds.count()), static_cast<long>((left - seconds).count())};
  if (ppoll(descriptors.data(), descriptors.size(), &timeout, nullptr) < 0) {
    for (pollfd& descriptor : descriptors) descriptor.revents = 0;
  }
  if (descriptors.front().revents != 0) ArmStepAlarm(step_alarm_.get());
}

}  // namespace takt
