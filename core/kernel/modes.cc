#include "core/kernel/modes.h"

#include <algorithm>
#include <utility>

namespace takt {

Modes::Modes(KernelState& state, Jobs& jobs, ReleaseTimers& timers)
    : state_(state), jobs_(jobs), timers_(timers), is_mode_(state.signals.size()) {
  for (const Task& task : state.tasks) {
    if (task.plan.gate) is_mode_[state.local.signals.local(task.plan.gate->signal)] = true;
  }
}

bool Modes::Allow(const Task& task) const {
  if (!task.plan.gate) return true;
  const SignalSlot& mode = state_.SlotOf(task.plan.gate->signal);
  if (mode.changes() == 0 && mode.stamp().effect == kLongAgo) return false;  // a late starter has to be told
  const std::vector<std::int64_t>& modes = task.plan.gate->modes;
  return std::ranges::find(modes, mode.values().front().integer()) != modes.end();
}

// Without this period's mode, running on in the last one could drive a plant from two modes at once.
bool Modes::AreCurrentFor(const Task& task) const {
  if (!task.plan.gate) return true;
  const SignalSlot& mode = state_.SlotOf(task.plan.gate->signal);
  return state_.now() < mode.stamp().effect + state_.plan.tasks[mode.plan().producers.front()].period;
}

void Modes::Begin(const Actor& actor) {
  for (const Index task : actor.plan.tasks) state_.TaskAt(task).state.in_mode = Allow(state_.TaskAt(task));
}

// The actors of the mode that ended stop here, and each channel that the new mode does not drive goes safe.
void Modes::TookEffect(Index signal) {
  if (!is_mode_[state_.local.signals.local(signal)]) return;
  for (Task& task : state_.tasks) {
    if (!task.plan.gate || task.plan.gate->signal != signal) continue;
    const bool was_in_mode = std::exchange(task.state.in_mode, Allow(task));
    if (was_in_mode == task.state.in_mode) continue;
    task.state.last_ran = kNever;
    task.state.misses_in_a_row = 0;
    if (task.state.in_mode) {
      timers_.WatchTriggers(task);
      continue;
    }
    jobs_.Drop(state_.ActorOf(task), MissCause::kStopped);
    for (const Output& output : task.plan.channel_outputs) {
      if (!IsDriven(output.target))
        state_.devices.WriteSafe(output.target, event::Written::Reason::kSafe, task.index);
    }
  }
}

bool Modes::IsDriven(Index channel) const {
  return std::ranges::any_of(state_.tasks, [&](const Task& task) {
    return Allow(task) && !state_.ActorOf(task).state.stopped &&
           std::ranges::count(task.plan.channel_outputs, channel, &Output::target) > 0;
  });
}

}  // namespace takt
