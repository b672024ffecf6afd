#include "core/kernel/release_timers.h"

#include <algorithm>

#include "core/plan/grid.h"

namespace takt {

// A sequence is joined at its first step, so all of an actor's steps take the same instance.
void ReleaseTimers::JoinGrid(Actor& actor) {
  if (state_.node.shutting_down) return;
  Instant from = std::max(state_.now(), state_.agenda.times().done + Duration{1});
  for (const Index index : actor.plan.tasks) {
    Task& task = state_.TaskAt(index);
    WatchTriggers(task);
    if (task.plan.release == Release::kPeriodic) {
      if (actor.state.active_from != kNever) from = std::max(from, actor.state.active_from);
    } else if (task.plan.release != Release::kMember || state_.plan.StartsOnArrival(task.plan)) {
      continue;
    }
    task.state.next_instance = Grid{task.plan.period, actor.plan.offset}.FirstFrom(from);
    state_.SetTimer(Phase::kRelease, task,
                    Grid{task.plan.period, task.plan.offset}.Start(task.state.next_instance));
  }
}

// The release waits for its phase, so that it sees everything else that takes effect at this instant.
void ReleaseTimers::Trigger(Task& task, Instant birth) {
  if (state_.now() >= state_.node.end) return;
  task.state.trigger_birth = std::min(task.state.trigger_birth, birth);
  state_.SetTimer(Phase::kRelease, task, state_.now());
}

// An event actor whose triggers fall silent is never released, and would leave its last command in force.
void ReleaseTimers::WatchTriggers(Task& task) {
  if (task.plan.release != Release::kEvent) return;
  const Actor& actor = state_.ActorOf(task);
  if (task.plan.channel_outputs.empty() && actor.plan.standing.empty()) return;
  Instant all = std::ranges::any_of(task.plan.channel_inputs, &ChannelInput::triggers) ? kNever : kLongAgo;
  Instant needed = kNever;
  for (const SignalInput& input : task.plan.signal_inputs) {
    if (!input.triggers) continue;
    const Instant stale = state_.SlotOf(input.signal).StaleFrom();
    all = std::max(all, stale);
    if (input.stale_slot == kNoIndex) needed = std::min(needed, stale);
  }
  // Another trigger may come late or never, and would find the needed one stale if it did.
  const Instant silent = std::min(all, needed);
  state_.SetTimer(Phase::kSilence, task,
                  std::max({silent, state_.now() + Duration{1}, actor.state.active_from}));
}

}  // namespace takt
