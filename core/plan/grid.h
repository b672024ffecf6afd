#pragma once

#include <cstdint>

#include "core/time.h"

namespace takt {

// The instants offset + k * period, for the instances k = 0, 1, 2...
struct Grid {
  Duration period;
  Duration offset;

  constexpr Instant Start(std::int64_t instance) const { return kOrigin + offset + instance * period; }

  // The first instance that starts at or after `at`.
  constexpr std::int64_t FirstFrom(Instant at) const {
    return at <= Start(0) ? 0 : (at - Start(0) - Duration{1}) / period + 1;
  }
};

}  // namespace takt
