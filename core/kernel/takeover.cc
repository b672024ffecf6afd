#include "core/kernel/takeover.h"

#include <algorithm>

namespace takt {

void Takeover::PauseAt(Instant at) {
  if (state_.node.shutting_down || paused()) return;
  state_.node.pause = std::max({at, state_.now(), state_.agenda.times().done + Duration{1}});
}

void Takeover::Succeed(Takeover& before, const Succession& succession) {
  before.Leave(succession);
  KernelState& old = before.state_;
  state_.node = old.node;
  state_.node.finished = false;
  state_.node.pause = kNever;
  state_.node.outstanding = 0;
  Agenda::Times& times = state_.agenda.times();
  times = old.agenda.times();
  // While actors join the grid, so that they take this instant, whose releases are still to come.
  times.done -= Duration{1};
  state_.agenda.Set(Phase::kEnd, 0, old.agenda.due(Phase::kEnd, 0));
  SucceedSignals(old, succession);
  SucceedTransactions(old, succession);
  for (Actor& actor : state_.actors) SucceedActor(actor, before, succession);
  times.done += Duration{1};
  leases_.Succeed(before.leases_, succession);
  state_.devices.Flush();
  notes_.JoinGrid();
  for (Actor& actor : state_.actors) bodies_.DispatchNext(actor);
}

// What the next version cannot finish is missed, and what it does not drive is left safe.
void Takeover::Leave(const Succession& succession) {
  for (const Task& task : state_.tasks) {
    if (!succession.drops_jobs[task.plan.actor]) continue;
    for (const Job& job : task.jobs) {
      if (!job.outstanding()) continue;
      state_.host.Report(event::Missed{
          task.index, MissCause::kStopped, kNoIndex, {}, job.instance, job.start, 1, state_.now()});
      jobs_.MissInstances(task, MissCause::kStopped, job.instance, job.start);
    }
  }
  leases_.Retire(succession);
  state_.devices.Flush();
  state_.node.finished = true;
}

void Takeover::SucceedSignals(KernelState& before, const Succession& succession) {
  for (Index local = 0; local < state_.signals.size(); ++local) {
    const Index signal = state_.local.signals.global(local);
    const Index was = succession.back.signals[signal];
    SignalSlot& slot = state_.signals[local];
    slot.Start(state_.now());
    const bool had = before.local.signals.Has(was);
    if (had) slot.Succeed(before.SlotOf(was), succession.variables[signal]);
    if (!had || succession.variables[signal].size() < slot.values().size())
      slot.AwaitProducer(state_.plan, state_.now());
    state_.agenda.Set(Phase::kEffect, local, slot.NextEffect());
  }
}

void Takeover::SucceedTransactions(const KernelState& before, const Succession& succession) {
  for (Index local = 0; local < state_.transactions.size(); ++local) {
    KernelState::Transaction& transaction = state_.transactions[local];
    const Index index = state_.local.transactions.global(local);
    const Index was = succession.back.transactions[index];
    const KernelState::Transaction* old = before.local.transactions.Has(was)
                                              ? &before.transactions[before.local.transactions.local(was)]
                                              : nullptr;
    transaction.sync.Succeed(old != nullptr ? &old->sync : nullptr, state_.now());
    if (old != nullptr) transaction.tally.Succeed(old->tally, index);
    state_.agenda.Set(Phase::kArrivalStart, local, transaction.sync.Overdue());
  }
}

void Takeover::SucceedActor(Actor& actor, Takeover& before, const Succession& succession) {
  KernelState& old_state = before.state_;
  const Succession::Actor& kept = succession.actors[state_.plan.tasks[actor.plan.tasks.front()].actor];
  modes_.Begin(actor);
  if (kept.before == kNoIndex) {
    activation_.Activate(actor);
    replicas_.Born(actor);
    if (succession.back.actors[state_.plan.tasks[actor.plan.tasks.front()].actor] != kNoIndex)
      recall_.Born(actor);
    return;
  }
  const Actor& old = old_state.ActorAt(kept.before);
  actor.Succeed(old, kept);
  recall_.Succeed(actor, before.recall_, old);
  if (!kept.keeps_jobs && !actor.state.started_up) {
    actor.state.restarts = true;
    if (!actor.state.stopped) activation_.Activate(actor);
  } else if (!kept.keeps_jobs) {
    timers_.JoinGrid(actor);
  }
  for (const Index index : actor.plan.tasks) {
    const Index namesake = succession.back.tasks[index];
    if (!old_state.local.tasks.Has(namesake)) continue;
    Task& task = state_.TaskAt(index);
    const Task& was = old_state.TaskAt(namesake);
    if (kept.keeps_jobs) SucceedJobs(task, was, succession);
    task.state.last_ran = was.state.last_ran;
    task.state.in_mode_since = was.state.in_mode_since;
    task.state.misses_in_a_row = was.state.misses_in_a_row;
    task.state.missed_since_ran = was.state.missed_since_ran;
    task.state.outputs_safe = was.state.outputs_safe;
    const bool stays_event = task.plan.release == Release::kEvent && was.plan.release == Release::kEvent;
    if (!kept.keeps_jobs && !stays_event) continue;
    task.state.next_instance = was.state.next_instance;
    task.state.trigger_birth = was.state.trigger_birth;
    state_.SetTimer(Phase::kRelease, task,
                    old_state.agenda.due(Phase::kRelease, old_state.local.tasks.local(namesake)));
    timers_.WatchTriggers(task);
  }
  if (Replica* replica = replicas_.Of(actor)) replica->Succeed(before.replicas_.Of(old), state_.now());
}

void Takeover::SucceedJobs(Task& task, const Task& was, const Succession& succession) {
  task.CopyJobs(was);
  for (Job& job : task.jobs) {
    job.stage.Take(JobEvent::kTakenOver);
    if (!job.outstanding()) continue;
    ++state_.node.outstanding;
    job.fault.where = {};
    if (job.culprit == kNoIndex) continue;
    job.culprit =
        (BlamesAChannel(job.cause) ? succession.forward.channels : succession.forward.signals)[job.culprit];
  }
  state_.SetTimer(Phase::kDeadline, task, task.NextExpiry());
}

}  // namespace takt
