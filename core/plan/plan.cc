#include "core/plan/plan.h"

#include <fmt/core.h>

#include <algorithm>

namespace takt {

std::string Plan::Label(Index task) const {
  const std::string name = "'" + tasks[task].name + "'";
  return actors[tasks[task].actor].replicas.empty() ? name
                                                    : name + " on node '" + nodes[NodeOf(task)].name + "'";
}

std::string Plan::Place(Location where) const {
  return fmt::format("{}:{}:{}", where.file < files.size() ? files[where.file].path : "", where.line,
                     where.column);
}

std::vector<Index> TasksOf(const Plan& plan, const NodePlan& node) {
  std::vector<Index> tasks;
  for (const Index actor : node.actors)
    tasks.insert(tasks.end(), plan.actors[actor].tasks.begin(), plan.actors[actor].tasks.end());
  return tasks;
}

void SortWithoutRepeats(std::vector<Index>& indices) {
  std::ranges::sort(indices);
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
}

std::vector<Index> CopiesOf(const Plan& plan, Index actor) {
  return plan.actors[actor].replicas.empty() ? std::vector{actor} : plan.actors[actor].replicas;
}

std::vector<Index> SignalsSentBy(const Plan& plan, Index task) {
  const std::vector<Index>& state = plan.actors[plan.tasks[task].actor].state_signals;
  std::vector<Index> signals;
  signals.reserve(plan.tasks[task].signal_outputs.size() + state.size());
  for (const Output& output : plan.tasks[task].signal_outputs) signals.push_back(output.target);
  signals.insert(signals.end(), state.begin(), state.end());
  return signals;
}

}  // namespace takt
