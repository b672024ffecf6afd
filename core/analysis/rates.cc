#include "core/analysis/rates.h"

#include <numeric>

namespace takt {

Rates RatesOf(const Plan& plan, const NodePlan& node) {
  constexpr std::int64_t kLongest = Duration(std::chrono::hours(24 * 3650)).count();
  std::int64_t divisor = 0;
  std::int64_t multiple = 1;  // zero once it is too long
  for (const Index index : TasksOf(plan, node)) {
    if (!RunsOnGrid(plan.tasks[index])) continue;
    const std::int64_t period = plan.tasks[index].period.count();
    divisor = std::gcd(divisor, period);
    const std::int64_t factor = period / std::gcd(multiple, period);
    multiple = multiple <= kLongest / factor ? multiple * factor : 0;
  }
  if (divisor == 0) return {};
  return {Duration{divisor}, multiple == 0 ? std::nullopt : std::optional(Duration{multiple})};
}

}  // namespace takt
