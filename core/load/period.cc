#include "core/load/period.h"

#include <fmt/core.h>

namespace takt {

Period ReadPeriod(Fields& fields) {
  constexpr Duration kShortest = std::chrono::microseconds(1);
  constexpr std::int64_t kMostOutstanding = 256;
  fields.Required("period");
  const std::optional<Duration> given = fields.PositiveDuration("period");
  if (given && *given < kShortest) fields.Error("period", "a period must be at least 1us");
  Period read{.period = given.value_or(std::chrono::hours(24))};
  const std::string period = FormatDuration(read.period);

  read.offset = fields.NonNegativeDuration("offset").value_or(Duration::zero());
  if (given && read.offset >= read.period) {
    fields.Error("offset",
                 fmt::format("offset {} is not below the period, {}", FormatDuration(read.offset), period));
  }
  if (fields.IsNone("deadline")) {
    read.expiry = fields.PositiveDuration("timeout").value_or(3 * read.period);
    if (read.expiry / read.period > kMostOutstanding) {
      fields.Error("timeout", fmt::format("timeout can be at most {} periods", kMostOutstanding));
    }
    return read;
  }
  fields.Refuse("timeout", "it is for deadline: none");
  read.deadline = read.expiry = fields.PositiveDuration("deadline").value_or(read.period);
  if (given && read.expiry > read.period) {
    fields.Error("deadline",
                 fmt::format("deadline {} is above the period, {}", FormatDuration(read.expiry), period));
  }
  return read;
}

}  // namespace takt
