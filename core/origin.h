#pragma once

#include <string>
#include <string_view>

#include "core/parsed.h"
#include "core/time.h"

namespace takt {

// Reads the timeline's origin, as the time since the Unix epoch: nanoseconds, `@SECONDS[.FRACTION]`, or
// RFC 3339 such as `2026-03-01T12:00:00Z`. Refuses a number that looks like a coarser unit.
Parsed<Duration> ParseOrigin(std::string_view text);

// As RFC 3339, to the millisecond: `2026-03-01T12:00:00.000Z`.
std::string FormatUtc(Duration since_epoch);

}  // namespace takt
