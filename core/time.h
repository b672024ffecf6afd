#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>

#include "core/parsed.h"

namespace takt {

using Duration = std::chrono::duration<std::int64_t, std::nano>;

// The time that all nodes share. Zero is the system's origin: drivers subtract it from CLOCK_REALTIME.
struct Timeline {
  using duration = Duration;
};
using Instant = std::chrono::time_point<Timeline, Duration>;

inline constexpr Instant kOrigin{};
inline constexpr Instant kNever = Instant::max();
// Before every real instant, and far enough from the limit to subtract from.
inline constexpr Instant kLongAgo{Duration{-(std::int64_t{1} << 61)}};

constexpr Instant AtNanos(std::int64_t nanos) { return Instant{Duration{nanos}}; }
constexpr std::int64_t Nanos(Instant instant) { return instant.time_since_epoch().count(); }
constexpr double Seconds(Duration duration) { return static_cast<double>(duration.count()) / 1e9; }

// Reads `250us`, `1.5 ms`, `2s`, `1m30s` or `T#10ms`, exactly. Refuses a bare number, a fraction of a
// nanosecond and anything beyond ten years either way.
Parsed<Duration> ParseDuration(std::string_view text);

// Exact, in the largest unit that keeps the number at least 1: "1.5ms". ParseDuration reads it back.
std::string FormatDuration(Duration duration);

// Three significant digits, for people: "28.1 us".
std::string RoundedDuration(Duration duration);

}  // namespace takt
