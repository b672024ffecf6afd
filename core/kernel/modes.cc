#include "core/kernel/modes.h"

#include <algorithm>

namespace takt {

bool Modes::Allow(const Task& task) const {
  if (!task.plan.gate) return true;
  const std::vector<std::int64_t>& modes = task.plan.gate->modes;
  const std::int64_t mode = state_.SlotOf(task.plan.gate->signal).values().front().integer();
  return AreKnownFor(task) && std::ranges::find(modes, mode) != modes.end();
}

// A late starter has to be told.
bool Modes::AreKnownFor(const Task& task) const {
  if (!task.plan.gate) return true;
  const SignalSlot& mode = state_.SlotOf(task.plan.gate->signal);
  return mode.changes() > 0 || mode.stamp().effect != kLongAgo;
}

// Without this period's mode, running on in the last one could drive a plant from two modes at once. A
// shutdown goes on when the other nodes have ended.
bool Modes::AreCurrentFor(const Task& task) const {
  if (!task.plan.gate || task.plan.release == Release::kShutdown) return true;
  const SignalSlot& mode = state_.SlotOf(task.plan.gate->signal);
  return state_.now() < mode.stamp().effect + state_.plan.tasks[mode.plan().producers.front()].period;
}

}  // namespace takt
