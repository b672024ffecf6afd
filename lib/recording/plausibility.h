// What a kernel and the readers of its events take for granted, and a file from elsewhere need not keep to.
#pragma once

#include <optional>
#include <string_view>

#include "lib/recording/header.h"
#include "lib/recording/steps.h"

namespace takt {

// From kLongAgo to the year 2100, as on the bus: sums and differences of such instants do not overflow.
constexpr bool IsRecordable(Instant at) { return at >= kLongAgo && at <= AtNanos(4'102'444'800'000'000'000); }

bool IsPlausible(const RecordingHeader& header);

// Follows one node's steps, whose numbers are each recordable.
class Plausibility {
 public:
  // Why no node can have made this its next step, or nothing.
  std::optional<std::string_view> Doubt(const RecordedStep& step, const Plan& outline);

 private:
  bool AddClockStep(Duration by);
  bool AddCount(const Event& event, std::size_t nodes);

  Duration stepped_{};  // the sum of the clock's steps, and its least and greatest so far
  Duration least_{};
  Duration greatest_{};
  std::int64_t counted_ = 0;
};

}  // namespace takt
