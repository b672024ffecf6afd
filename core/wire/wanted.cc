#include "core/wire/wanted.h"

#include <algorithm>

namespace takt {

Wanted WantedBy(const Plan& plan, Index node) {
  Wanted wanted;
  for (const Index actor : plan.nodes[node].actors) {
    for (const Index replica : plan.actors[actor].replicas) {
      const std::vector<Index>& state = plan.actors[replica].state_signals;
      if (replica != actor) wanted.signals.insert(wanted.signals.end(), state.begin(), state.end());
    }
    for (const Index index : plan.actors[actor].tasks) {
      const TaskPlan& task = plan.tasks[index];
      for (const SignalInput& input : task.signal_inputs) wanted.signals.push_back(input.signal);
      if (task.gate) wanted.signals.push_back(task.gate->signal);
      if (task.transaction != kNoIndex) wanted.transactions.push_back(task.transaction);
    }
  }
  for (const Index note : plan.nodes[node].notes) {
    if (std::ranges::binary_search(plan.signals[note].note->listeners, node)) wanted.signals.push_back(note);
  }
  SortWithoutRepeats(wanted.signals);
  SortWithoutRepeats(wanted.transactions);
  return wanted;
}

}  // namespace takt
