#pragma once

#include <limits>

#include "core/plan/plan.h"

namespace takt {

// A dispatched body's claim on its node's processor, by the node's scheduler.
struct Claim {
  // For what no table holds, and for a body whose result is no longer wanted.
  static constexpr std::int64_t kIdleTime = std::numeric_limits<std::int64_t>::max() - 1;
  static constexpr std::int64_t kOverdue = kIdleTime + 1;

  std::int64_t urgency = 0;  // the lower, the sooner
  Instant not_before = kLongAgo;
};

inline Claim ClaimOf(const Plan& plan, Index index, Instant start) {
  const TaskPlan& task = plan.tasks[index];
  const Scheduler scheduler = plan.nodes[plan.NodeOf(index)].scheduler;
  if (scheduler == Scheduler::kEdf) return {Nanos(start + SchedulingDeadline(task))};
  if (scheduler != Scheduler::kCyclic) return {task.level};
  if (task.table_delays.empty()) return {Claim::kIdleTime};
  const auto instance = static_cast<std::size_t>((start - kOrigin - task.offset) / task.period);
  const std::optional<Duration> delay = task.table_delays[instance % task.table_delays.size()];
  if (!delay) return {Claim::kIdleTime};
  // A piece that takes no time may have its place inside another, so it goes ahead of all that take some.
  const Instant place = start + *delay;
  return {Nanos(place) + (task.wcet == Duration::zero() ? 2 * Nanos(kLongAgo) : 0), place};
}

}  // namespace takt
