#include "core/plan/heartbeat.h"

#include <algorithm>

namespace takt {

Duration LongestQuiet(const Plan& plan, const NodePlan& node) {
  constexpr Duration kMargin = std::chrono::milliseconds(17);
  Duration quiet = kHeartbeat;
  for (const Index actor : node.actors) {
    for (const Index index : plan.actors[actor].tasks) {
      const TaskPlan& task = plan.tasks[index];
      if (task.period > Duration::zero() && !task.signal_outputs.empty())
        quiet = std::min(quiet, task.period + kMargin);
    }
  }
  return std::max(quiet, plan.bus.round.value_or(Duration::zero()));
}

Duration LongestQuiet(const Plan& plan, std::string_view sender) {
  const std::optional<Index> node = FindByName(plan.nodes, sender);
  return node ? LongestQuiet(plan, plan.nodes[*node]) : kHeartbeat;
}

}  // namespace takt
