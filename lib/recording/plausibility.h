// What a kernel and the readers of its events take for granted, and a file from elsewhere need not keep to.
#pragma once

#include <optional>
#include <string_view>

#include "lib/recording/steps.h"

namespace takt {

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
