#include "node/link/pace.h"

#include <fmt/core.h>

#include <algorithm>

namespace takt {

Duration LinkPace::Leeway() const { return std::max<Duration>(std::chrono::milliseconds(100), 3 * poll); }

// One request that goes unanswered must not make the other channels' readings too old.
Duration LinkPace::AgeLimit(Index input, Duration round) const {
  if (input < inputs.size() && inputs[input].max_age) return *inputs[input].max_age;
  return max_age.value_or(std::max(Leeway(), 3 * round) + timeout);
}

// A call may have to connect first.
Duration LinkPace::Patience(Duration round) const {
  const Duration given = max_age && *max_age != kUnlimited ? *max_age : Duration::zero();
  return std::max({Leeway(), 3 * round, given}) + 2 * timeout;
}

std::optional<Duration> ReadMaxAge(Fields& fields) {
  return fields.IsNone("max_age") ? kUnlimited : fields.PositiveDuration("max_age");
}

void ReadPollKeys(Fields& device, LinkPace& pace) {
  pace.poll = device.PositiveDuration("poll").value_or(pace.poll);
  if (pace.poll < std::chrono::microseconds(100)) device.Error("poll", "poll must be at least 100us");
  if (const std::optional<Duration> max_age = device.PositiveDuration("max_age")) pace.max_age = max_age;
  if (pace.max_age && *pace.max_age <= pace.poll) {
    device.Error("max_age",
                 fmt::format("max_age must be longer than poll, which is {}", FormatDuration(pace.poll)));
  }
}

void ReadRewriteKey(Fields& device, LinkPace& pace) {
  const Item* item = device.Optional("rewrite");
  if (item == nullptr) return;
  const std::string word = item->is_scalar() ? item->scalar.text : "";
  const std::optional<Duration> interval = ParseDuration(word).value;
  if (word == "always" || word == "never") {
    pace.rewrite = word == "always" ? kAlways : kUnlimited;
  } else if (interval && *interval >= std::chrono::milliseconds(1)) {
    pace.rewrite = *interval;
  } else {
    device.Error("rewrite", "rewrite takes always, never, or a duration from 1ms on, such as 1s");
  }
}

void ReadInputKeys(Fields& keys, Channel& channel, LinkPace& pace) {
  if (channel.output) return;
  InputPace& input = pace.inputs.emplace_back();
  input.max_age = ReadMaxAge(keys);
  if (const auto events = keys.Choice("events", {"readings", "changes", "rising", "falling"}))
    input.events = static_cast<InputPace::Events>(*events);
  channel.raises_events = keys.Optional("events") != nullptr;
  if (channel.raises_events) {
    input.min_spacing = keys.PositiveDuration("min_spacing").value_or(input.min_spacing);
  } else {
    keys.Refuse("min_spacing", "it is for a channel with `events`");
  }
}

}  // namespace takt
