#include "core/kernel/activation.h"

#include <algorithm>

#include "core/plan/grid.h"

namespace takt {

bool Activation::IsActive(const Task& task) const {
  const Actor::State& actor = state_.ActorOf(task).state;
  return !actor.stopped && state_.now() >= actor.active_from && state_.now() < state_.node.end &&
         modes_.Allow(task);
}

void Activation::Activate(Actor& actor) {
  Instant begin = std::max({state_.now(), state_.agenda.times().done + Duration{1}, kOrigin});
  actor.state.started_up = actor.plan.startup == Duration::zero();
  actor.state.active_from = kNever;
  if (state_.node.clock_trusted && (actor.state.started_up || modes_.Allow(actor))) {
    const TaskPlan& first = state_.plan.tasks[actor.plan.tasks.front()];
    if (const Instant entered = state_.TaskAt(actor.plan.tasks.front()).state.in_mode_since;
        entered > kOrigin)
      begin = std::max(begin, entered + actor.plan.mode_lead);
    if (first.release == Release::kPeriodic && !actor.state.started_up) {
      const Grid grid{first.period, actor.plan.offset};
      begin = grid.Start(grid.FirstFrom(begin));
    }
    actor.state.active_from = begin + actor.plan.startup;
    for (const Index index : actor.plan.tasks) {
      Task& task = state_.TaskAt(index);
      if (task.plan.release != Release::kStartup) continue;
      task.state.last_good = -1;
      state_.SetTimer(Phase::kRelease, task, begin + task.plan.offset);
    }
  }
  timers_.JoinGrid(actor);
}

void Activation::Stop(Actor& actor) {
  if (actor.state.stopped) return;
  const Plan& plan = state_.plan;
  actor.state.stopped = true;
  jobs_.Drop(actor, MissCause::kStopped);
  leases_.Stopped(actor);
  state_.Notify(event::Notice::Kind::kActorStopped, plan.tasks[actor.plan.tasks.front()].actor);
}

void Activation::Postpone(Actor& actor) {
  actor.state.restarts = true;
  actor.state.active_from = kNever;
  for (const Index task : actor.plan.tasks) state_.TaskAt(task).state.in_mode = false;
  jobs_.Drop(actor, MissCause::kStopped);
  leases_.Stopped(actor);
}

void Activation::SetRunning(Index index, bool running) {
  Actor& actor = state_.ActorAt(index);
  if (Replica* replica = replicas_.Of(actor)) replica->Told(running);
  if (state_.node.shutting_down || running != actor.state.stopped) return;
  if (!running) {
    Stop(actor);
    return;
  }
  actor.state.stopped = false;
  actor.state.restarts = true;
  for (const Index task : actor.plan.tasks) {
    state_.TaskAt(task).state.last_ran = kNever;
    state_.TaskAt(task).state.misses_in_a_row = 0;
    state_.TaskAt(task).state.outputs_safe = false;
  }
  state_.Notify(event::Notice::Kind::kActorStarted, index);
  Activate(actor);
  replicas_.Join(actor);
}

}  // namespace takt
