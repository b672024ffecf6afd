#include "core/kernel/clock_faults.h"

#include <algorithm>

namespace takt {

void ClockFaults::Stepped(Duration by) {
  Agenda& agenda = state_.agenda;
  const Instant now = agenda.times().told;
  agenda.times() = {now, now, now - Duration{1}};
  state_.node.pause = std::max(state_.node.pause, now);
  state_.Notify(event::Notice::Kind::kClockStepped, kNoIndex, Value::Time(by));
  state_.node.visited.ClockStepped();
  state_.devices.ForgetReadings();
  for (Index local = 0; local < state_.signals.size(); ++local) {
    state_.signals[local].ClockStepped(now, by);
    agenda.Set(Phase::kEffect, local, std::max(state_.signals[local].NextEffect(), now));
  }
  for (Index local = 0; local < state_.transactions.size(); ++local) {
    state_.transactions[local].sync.ClockStepped(now, by);
    agenda.Set(Phase::kArrivalStart, local, state_.transactions[local].sync.Overdue());
  }
  for (Index local = 0; local < state_.local.modes.size(); ++local)
    agenda.Set(Phase::kModeLost, local, kNever);
  for (Task& task : state_.tasks) {
    task.state.last_ran = kNever;
    task.state.in_mode_since = kLongAgo;
  }
  for (Actor& actor : state_.actors) {
    actor.state.parameters_from = kLongAgo;
    if (actor.state.started_up) actor.state.active_from = std::min(actor.state.active_from, now);
  }
  Interrupt();
  for (Actor& actor : state_.actors) {
    timers_.JoinGrid(actor);
    replicas_.Join(actor);
  }
}

void ClockFaults::SetTrusted(bool trusted) {
  if (trusted == state_.node.clock_trusted || state_.node.shutting_down) return;
  state_.node.clock_trusted = trusted;
  if (!trusted) {
    Interrupt();
    return;
  }
  for (Actor& actor : state_.actors) {
    if (actor.state.active_from == kNever && !actor.state.stopped) activation_.Activate(actor);
  }
}

// The clock has failed: nothing that was planned by it may be carried out.
void ClockFaults::Interrupt() {
  if (state_.node.shutting_down) {
    ending_.Finish();
    return;
  }
  leases_.ClockFailed();
  for (Actor& actor : state_.actors) {
    jobs_.Drop(actor, MissCause::kClock);
    if (actor.state.stopped || actor.state.active_from == kNever) continue;
    if (actor.plan.stop_on_miss && actor.state.has_completed) {
      activation_.Stop(actor);
    } else if (!actor.state.started_up) {
      actor.state.restarts = true;
      activation_.Activate(actor);
    }
  }
}

}  // namespace takt
