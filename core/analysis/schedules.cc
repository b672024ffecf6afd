#include "core/analysis/schedules.h"

#include <algorithm>
#include <map>

#include "core/analysis/bus_slots.h"
#include "core/analysis/holistic.h"
#include "core/analysis/rates.h"

namespace takt {
namespace {

// By `priority`, and among equals by deadline or by rate.
void AssignLevels(NodePlan& node, Plan& plan) {
  std::map<std::pair<int, Duration>, std::vector<Index>> levels;
  for (const Index index : TasksOf(plan, node)) {
    const TaskPlan& task = plan.tasks[index];
    const Duration rate = task.min_interval.value_or(task.period);
    const bool by_rate = node.scheduler == Scheduler::kRateMonotonic && rate > Duration::zero();
    levels[{-plan.actors[task.actor].priority, by_rate ? rate : SchedulingDeadline(task)}].push_back(index);
  }
  node.levels = 0;
  for (const auto& level : levels) {
    for (const Index task : level.second) plan.tasks[task].level = node.levels;
    ++node.levels;
  }
}

}  // namespace

void BuildSchedules(Plan& plan) {
  for (NodePlan& node : plan.nodes) AssignLevels(node, plan);
  PlanBusSlots(plan);
  if (std::ranges::count(plan.nodes, Scheduler::kCyclic, &NodePlan::scheduler) == 0) return;
  Bounds bounds = BoundResponses(plan);
  for (Index task = 0; task < plan.tasks.size(); ++task)
    plan.tasks[task].table_delays = std::move(bounds.tasks[task].table_delays);
}

}  // namespace takt
