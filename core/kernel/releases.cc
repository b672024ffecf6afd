#include "core/kernel/releases.h"

#include <algorithm>
#include <utility>

#include "core/plan/grid.h"

namespace takt {

Releases::Releases(KernelState& state, Replicas& replicas, Jobs& jobs, ReleaseTimers& timers, Modes& modes,
                   ModeRecall& recall, Activation& activation, MissPolicy& misses, InputLatch& inputs)
    : state_(state),
      replicas_(replicas),
      jobs_(jobs),
      timers_(timers),
      modes_(modes),
      recall_(recall),
      activation_(activation),
      misses_(misses),
      inputs_(inputs),
      triggered_(state.local.channels.size()) {
  for (Task& task : state.tasks) {
    for (const ChannelInput& input : task.plan.channel_inputs) {
      if (input.triggers) triggered_[state.local.channels.local(input.channel)].push_back(&task);
    }
  }
}

void Releases::ReleaseIfTriggered(Task& task) {
  if (task.state.trigger_birth != kNever) Due(task);
}

void Releases::ReleaseOnTrial(Task& task, const SignalInput& trigger) {
  const SignalSlot& slot = state_.SlotOf(trigger.signal);
  const bool silent = !slot.plan().max_age || state_.now() >= slot.StaleFrom();
  if (silent && state_.now() < state_.node.end && Enter(task, 0)) inputs_.LatchOnTrial(task, trigger);
}

void Releases::Due(Task& task) {
  if (task.plan.release == Release::kPeriodic || task.plan.release == Release::kMember) {
    ReleaseOnGrid(task);
    return;
  }
  state_.SetTimer(Phase::kRelease, task, kNever);
  if (task.plan.release != Release::kEvent) {
    inputs_.Latch(task, 0, std::nullopt, state_.now());
    return;
  }
  Instant birth = std::exchange(task.state.trigger_birth, kNever);
  if (birth == kNever) birth = state_.now();  // an alarm, not a trigger
  if (Enter(task, 0)) inputs_.Latch(task, task.state.next_instance++, std::nullopt, birth);
}

void Releases::ReleaseOnGrid(Task& task) {
  KernelState::Node& node = state_.node;
  const Grid grid{task.plan.period, task.plan.offset};
  const std::int64_t instance = task.state.next_instance;
  const Instant start = state_.now();
  // After a stall, the instances whose time is up are counted in one go, and none of them is run.
  const Instant hopeless = state_.agenda.times().told - task.plan.expiry.value_or(task.plan.period);
  const std::int64_t lost =
      start > hopeless ? 0 : grid.FirstFrom(std::min(hopeless + Duration{1}, node.end)) - instance;
  task.state.next_instance += std::max<std::int64_t>(lost, 1);
  const Instant next = grid.Start(task.state.next_instance);
  state_.SetTimer(Phase::kRelease, task, next < node.end ? next : kNever);

  if (start >= node.end || !Enter(task, instance)) return;
  if (lost > 0) {
    misses_.CountRefused(task, MissCause::kStall, instance, lost);
    return;
  }
  std::optional<MissCause> refusal;
  if (node.visited.VisitedBeforeStep(start)) {
    refusal = MissCause::kClock;
  } else if (task.plan.release == Release::kMember && !state_.TransactionOf(task).sync.Permits(start)) {
    refusal = MissCause::kSync;
  } else if (node.clock_trusted) {
    node.visited.Visit(start);
    if (recall_.Waits(task)) refusal = MissCause::kJoining;
  }
  inputs_.Latch(task, instance, refusal, start);
}

void Releases::Announced(const stimulus::Sync& sync) {
  const Announcement& announcement = sync.announcement;
  const Index local = state_.local.transactions.local(announcement.transaction);
  SyncWatch& watch = state_.transactions[local].sync;
  if (!state_.plan.transactions[announcement.transaction].on_arrival) {
    if (sync.sent - sync.arrived <= 2 * state_.plan.clock.max_offset) watch.Hear(announcement);
    return;
  }
  if (watch.HearOnArrival(announcement.instance, state_.now()))
    StartOnArrival(local, {announcement.instance, true});
  state_.agenda.Set(Phase::kArrivalStart, local, watch.Overdue());
}

void Releases::ArrivalOverdue(Index local) {
  SyncWatch& watch = state_.transactions[local].sync;
  StartOnArrival(local, watch.TakeOverdue(state_.now(), state_.agenda.times().told));
  state_.agenda.Set(Phase::kArrivalStart, local, watch.Overdue());
}

void Releases::StartOnArrival(Index local, SyncWatch::Instance instance) {
  if (state_.now() >= state_.node.end) return;
  for (const Index member : state_.transactions[local].members) {
    Task& task = state_.tasks[member];
    if (!Enter(task, instance.number)) continue;
    inputs_.Latch(task, instance.number, instance.permitted ? std::nullopt : std::optional(MissCause::kSync),
                  state_.now());
  }
}

bool Releases::IsTrigger(Index channel) const {
  return state_.local.channels.Has(channel) && !triggered_[state_.local.channels.local(channel)].empty();
}

void Releases::Raised(const stimulus::DeviceRaised& raised) {
  const std::vector<Task*>& triggered = triggered_[state_.local.channels.local(raised.channel)];
  if (state_.devices.RaisedNow(raised.channel)) {
    for (Task* task : triggered) ReleaseIfTriggered(*task);
  }
  state_.devices.TakeEvent(raised);
  for (Task* task : triggered) timers_.Trigger(*task, std::min(raised.at, state_.now()));
}

// Whether there is a release at all. One that there is may still be missed.
bool Releases::Enter(Task& task, std::int64_t instance) {
  const Actor& actor = state_.ActorOf(task);
  if (Replica* replica = replicas_.Of(actor); replica != nullptr && replica->told_to_stop())
    replica->SendWord(state_.host, state_.now());
  // While the mode is unknown, any of them may be the one that should run.
  if (!modes_.Allow(task)) return !modes_.AreCurrentFor(task) && !actor.state.stopped;
  // Until the clock is trusted for the first time no actor has been activated, and its releases are missed.
  if (activation_.IsActive(task) || (!state_.node.clock_trusted && !actor.state.stopped)) return true;
  jobs_.MissInstances(task, MissCause::kStopped, instance, state_.now());
  return false;
}

}  // namespace takt
