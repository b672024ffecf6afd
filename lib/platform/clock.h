#pragma once

#include <poll.h>

#include <atomic>
#include <span>

#include "core/time.h"
#include "lib/platform/descriptor.h"

namespace takt {

// CLOCK_REALTIME, since the Unix epoch.
Duration SinceEpoch() noexcept;

// A real-time thread's view of time.
class Clock {
 public:
  virtual ~Clock() = default;

  // For any thread. It jumps only within TakeStep.
  virtual Instant Now() const noexcept = 0;
  // Follows the host's clock if that was set since the last call, and returns by how much.
  virtual Duration TakeStep() noexcept = 0;
  // Returns at `until`, when one of `descriptors` is ready, or when the host's clock is set. The first of
  // them is the clock's own to fill in.
  virtual void Wait(std::span<pollfd> descriptors, Instant until) noexcept = 0;
};

// CLOCK_REALTIME less the origin. Linux slews that and CLOCK_MONOTONIC alike, so the two differ by a constant
// until the clock is set or the host is suspended. Reading the latter keeps a step from landing in the middle
// of a computation or a spin.
class HostClock final : public Clock {
 public:
  explicit HostClock(Duration origin);

  Instant Now() const noexcept override;
  Duration TakeStep() noexcept override;
  void Wait(std::span<pollfd> descriptors, Instant until) noexcept override;

 private:
  Duration origin_;
  std::atomic<Duration> offset_;  // CLOCK_REALTIME - CLOCK_MONOTONIC
  Descriptor step_alarm_;
};

}  // namespace takt
