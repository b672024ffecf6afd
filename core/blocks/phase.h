#pragma once

#include "core/time.h"

namespace takt {

// How far `now` is into a period that began at `delay`. In integers, since a double cannot hold the
// nanoseconds since 1970.
constexpr Duration PhaseOf(Instant now, Duration delay, Duration period) {
  const Duration phase = (now.time_since_epoch() - delay) % period;
  return phase < Duration::zero() ? phase + period : phase;
}

}  // namespace takt
