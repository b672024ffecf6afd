#pragma once

#include <optional>

#include "core/plan/plan.h"

namespace takt {

constexpr bool RunsOnGrid(const TaskPlan& task) {
  return task.release == Release::kPeriodic || task.release == Release::kMember;
}

// Of a node's periodic tasks. Both are absent without one, and the super-period also if it is above ten
// years.
struct Rates {
  std::optional<Duration> base_period;   // the greatest common divisor
  std::optional<Duration> super_period;  // the least common multiple
};
Rates RatesOf(const Plan& plan, const NodePlan& node);

}  // namespace takt
