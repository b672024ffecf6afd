#include "core/analysis/contributors.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "core/analysis/bus_slots.h"
#include "core/analysis/rates.h"

namespace takt {
namespace {

using Contributions = std::map<std::string, Duration>;

// The time in which a ready task does not run goes to the others by the work that each can bring.
void AddProcessorShares(const Plan& plan, const Bounds& bounds, Index index, Contributions& shares) {
  const TaskPlan& task = plan.tasks[index];
  const TaskBound& bound = bounds.tasks[index];
  const NodePlan& node = plan.nodes[plan.NodeOf(index)];
  const Duration cost = task.wcet.value_or(Duration::zero());
  shares[fmt::format("the wcet of '{}'", task.name)] += cost;
  if (bound.ready >= kUnbounded) return;
  const bool bounded = bound.response < kUnbounded;
  const Duration window =
      bounded ? bound.response - bound.ready : std::min(task.expiry.value_or(bound.period), bound.period);
  std::vector<std::pair<Index, double>> work;
  double total = 0;
  for (const Index other : TasksOf(plan, node)) {
    const bool less_urgent = node.scheduler < Scheduler::kEdf && plan.tasks[other].level > task.level;
    if (other == index || less_urgent || std::ranges::count(bound.alternates, other) > 0) continue;
    const Stream stream = StreamOf(plan.tasks[other], bounds.tasks[other]);
    const auto jobs = static_cast<double>(stream.jitter >= kUnbounded ? 1 : stream.JobsIn(window));
    total += work.emplace_back(other, jobs * static_cast<double>(stream.cost.count())).second;
  }
  const double scale =
      bounded && total > 0 ? std::min(1.0, static_cast<double>((window - cost).count()) / total) : 1;
  for (const auto& [other, nanos] : work) {
    shares[fmt::format("waiting for '{}'", plan.tasks[other].name)] +=
        Duration{static_cast<std::int64_t>(std::min(nanos * scale, 1e16))};
  }
}

}  // namespace

std::pair<std::string, Duration> LargestContributor(const Plan& plan, const Bounds& bounds, Index task) {
  Contributions shares;
  Index origin = kNoIndex;
  for (Index index = task; index != kNoIndex;) {
    const Index node = plan.NodeOf(index);
    const TaskBound& bound = bounds.tasks[index];
    AddProcessorShares(plan, bounds, index, shares);
    TaskBound::Path path{node, Duration::min()};
    const Duration skew = Skew(plan, plan.tasks[index]);
    const auto reach = [&](const TaskBound::Path& p) {
      return p.origin == origin ? kUnbounded * 2 : p.time + (p.origin == node ? Duration::zero() : skew);
    };
    for (const TaskBound::Path& candidate : bound.paths) {
      if (path.time == Duration::min() || reach(candidate) > reach(path)) path = candidate;
    }
    if (path.origin != node && path.origin != origin) shares["the offset between clocks"] += skew;
    origin = path.origin;
    const bool remote = path.after != kNoIndex && plan.NodeOf(path.after) != node;
    if (remote || path.after == kNoIndex) shares["wake_latency"] += plan.nodes[node].wake_latency;
    if (remote) {
      shares["the network (bus.max_delay)"] += plan.bus.max_delay.value_or(Duration::zero());
      shares["waiting for bus slots"] += SlotWait(plan, plan.NodeOf(path.after));
    }
    index = path.after;
  }
  return *std::ranges::max_element(shares, {}, &Contributions::value_type::second);
}

}  // namespace takt
