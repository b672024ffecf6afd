#pragma once

#include "core/time.h"

namespace takt {

// From kLongAgo to the year 2100, as on the bus: sums and differences of such instants do not overflow.
constexpr bool IsRecordable(Instant at) { return at >= kLongAgo && at <= AtNanos(4'102'444'800'000'000'000); }
constexpr bool IsRecordableSpan(Duration span) {
  return span >= Duration::zero() && span <= kOrigin - kLongAgo;
}

}  // namespace takt
