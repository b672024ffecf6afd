#include "core/wire/impairment.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/random.h"

namespace takt {

Parsed<Impairment> ParseDelay(std::string_view text) {
  const std::size_t dots = text.find("..");
  const Parsed<Duration> low = ParseDuration(text.substr(0, dots));
  const Parsed<Duration> high = dots == std::string_view::npos ? low : ParseDuration(text.substr(dots + 2));
  if (!low.value || !high.value) return {std::nullopt, low.value ? high.error : low.error};
  if (*low.value < Duration::zero()) return {std::nullopt, "a delay cannot be negative"};
  if (*high.value < *low.value)
    return {std::nullopt, fmt::format("'{}' must give the shorter delay first", text)};
  return {Impairment{.min_delay = *low.value, .max_delay = *high.value}, {}};
}

Fate DrawFate(const Impairment& impairment, std::uint64_t& seed) noexcept {
  const auto happens = [&seed](double share) { return share > 0 && NextUniform(seed) < share; };
  Fate fate;
  if (happens(impairment.loss)) return fate;
  fate.copies = happens(impairment.duplicate) ? 2 : 1;
  const auto choices = static_cast<std::uint64_t>((impairment.max_delay - impairment.min_delay).count()) + 1;
  for (std::size_t copy = 0; copy < fate.copies; ++copy) {
    if (happens(impairment.reorder)) continue;
    fate.delays[copy] =
        impairment.min_delay + Duration{static_cast<std::int64_t>(NextRandom(seed) % choices)};
  }
  return fate;
}

Fate DrawFate(const Impairment& impairment, std::uint64_t& seed, std::size_t sent) noexcept {
  Fate first = DrawFate(impairment, seed);
  for (; sent > 1; --sent) {
    const Fate next = DrawFate(impairment, seed);
    for (std::size_t copy = 0; copy < next.copies; ++copy) {
      if (first.copies < first.delays.size()) {
        first.delays[first.copies++] = next.delays[copy];
      } else {
        Duration& last = *std::ranges::max_element(first.delays);
        last = std::min(last, next.delays[copy]);
      }
    }
  }
  return first;
}

}  // namespace takt
