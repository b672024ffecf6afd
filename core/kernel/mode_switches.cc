#include "core/kernel/mode_switches.h"

#include <algorithm>

namespace takt {

ModeSwitches::ModeSwitches(KernelState& state, Jobs& jobs, ReleaseTimers& timers, const Modes& modes,
                           Leases& leases, Activation& activation)
    : state_(state),
      jobs_(jobs),
      timers_(timers),
      modes_(modes),
      leases_(leases),
      activation_(activation),
      gated_(state.local.modes.size()) {
  for (const Task& task : state.tasks) {
    Actor& actor = state.ActorOf(task);
    if (task.plan.gate && task.index == actor.plan.tasks.front())
      gated_[state.local.modes.local(task.plan.gate->signal)].push_back(&actor);
  }
}

void ModeSwitches::Begin(const Actor& actor) {
  for (const Index task : actor.plan.tasks) state_.TaskAt(task).state.in_mode = modes_.Allow(actor);
  if (const std::optional<ModeGate>& gate = FirstTaskOf(actor).plan.gate) Watch(gate->signal);
}

void ModeSwitches::Watch(Index signal) {
  state_.agenda.Set(Phase::kModeLost, state_.local.modes.local(signal),
                    std::max(state_.SlotOf(signal).StaleFrom(), state_.now()));
}

// Those that enter come first, since the outputs of those that leave may pass to them.
void ModeSwitches::Follow(Index local) {
  Watch(state_.local.modes.global(local));
  for (Actor* actor : gated_[local]) {
    if (!FirstTaskOf(*actor).state.in_mode && modes_.Allow(*actor)) Enter(*actor);
  }
  for (Actor* actor : gated_[local]) {
    if (FirstTaskOf(*actor).state.in_mode && !modes_.Allow(*actor)) Leave(*actor);
  }
  for (Actor* actor : gated_[local]) {
    const Task& first = FirstTaskOf(*actor);
    if (!IsRegular(first.plan) && activation_.IsActive(first) && modes_.AreCurrentFor(first))
      leases_.RestoreIdle(*actor);
  }
}

void ModeSwitches::Enter(Actor& actor) {
  const SignalSlot& mode = state_.SlotOf(FirstTaskOf(actor).plan.gate->signal);
  const bool first_news = mode.changes() == 1 && !state_.node.began_at_origin;
  for (const Index index : actor.plan.tasks) {
    Task& task = state_.TaskAt(index);
    task.state.in_mode = true;
    task.state.in_mode_since = first_news ? kLongAgo : mode.stamp().effect;
    task.state.misses_in_a_row = 0;
    if (task.plan.release != Release::kEvent) task.state.last_ran = kNever;
    timers_.WatchTriggers(task);
  }
  if (!actor.state.started_up && !actor.state.stopped && !state_.node.shutting_down)
    activation_.Activate(actor);
}

// An event's job may be under way. It ends as it would have, so that no signal depends on how long it takes.
void ModeSwitches::Leave(Actor& actor) {
  const bool finishes = state_.node.shutting_down ||
                        (FirstTaskOf(actor).plan.release == Release::kEvent && actor.state.started_up);
  if (!finishes) jobs_.Drop(actor, MissCause::kStopped);
  for (const Index index : actor.plan.tasks) {
    Task& task = state_.TaskAt(index);
    task.state.in_mode = false;
    task.state.misses_in_a_row = 0;
    for (Job& job : task.jobs) job.muted = job.outstanding();
    if (task.plan.release != Release::kEvent) {
      task.state.last_ran = kNever;
    } else {
      task.state.trigger_birth = kNever;
      state_.SetTimer(Phase::kRelease, task, kNever);
    }
  }
  if (!actor.state.started_up) {
    actor.state.restarts = true;
    actor.state.active_from = kNever;
  }
  leases_.HandOver(actor);
}

// Tasks on a grid count their own misses.
void ModeSwitches::Lost(Index local) {
  state_.agenda.Set(Phase::kModeLost, local, kNever);
  for (Actor* actor : gated_[local]) {
    Task& first = FirstTaskOf(*actor);
    if (first.plan.release != Release::kPeriodic && first.plan.release != Release::kMember &&
        activation_.IsActive(first))
      leases_.Abandoned(first);
  }
}

}  // namespace takt
