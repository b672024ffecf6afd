#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/document/fields.h"
#include "core/plan/device.h"

namespace takt {

inline constexpr Duration kAlways = Duration::zero();
inline constexpr Duration kUnlimited = Duration::max();

struct InputPace {
  enum class Events : std::uint8_t { kReadings, kChanges, kRising, kFalling };

  std::optional<Duration> max_age{};  // in place of the device's; may be kUnlimited
  std::optional<Events> events{};
  Duration min_spacing = std::chrono::milliseconds(1);
};

// When a link is asked for what.
struct LinkPace {
  Duration poll = std::chrono::milliseconds(10);
  Duration timeout{};                 // the longest that the link waits for one answer
  std::optional<Duration> max_age{};  // may be kUnlimited; by default it follows from the pace of the device
  // When an output that has not changed is delivered again: kAlways for each write, kUnlimited for never.
  Duration rewrite = kAlways;
  std::vector<InputPace> inputs{};  // by channel; those beyond its end have the defaults

  // These go by `round`, the time that all requests on the link's thread usually take.
  Duration AgeLimit(Index input, Duration round) const;
  // After so long in one call, a link hangs.
  Duration Patience(Duration round) const;
  // What is allowed for at least, however quick the device is.
  Duration Leeway() const;
};

// These change the defaults that `pace` has.
// The keys `poll` and `max_age` of a device.
void ReadPollKeys(Fields& device, LinkPace& pace);
// The key `rewrite` of a device.
void ReadRewriteKey(Fields& device, LinkPace& pace);
// The keys `max_age`, `events` and `min_spacing` of a channel. Call it for each channel in turn; it passes
// over outputs.
void ReadInputKeys(Fields& keys, Channel& channel, LinkPace& pace);
// A duration, or kUnlimited for `none`.
std::optional<Duration> ReadMaxAge(Fields& fields);

}  // namespace takt
