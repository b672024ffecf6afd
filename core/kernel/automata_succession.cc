// From one version of the system file to the next, between the outputs and the inputs of one instant.
#include <algorithm>

#include "core/kernel/automata.h"

namespace takt {

void Automata::On(const stimulus::PauseAt& pause) {
  if (node_.shutting_down || Paused()) return;
  node_.pause = std::max({pause.at, agenda_.now(), agenda_.times().done + Duration{1}});
}

void Automata::Succeed(Automata& before, const Succession& succession) {
  before.Leave(succession);
  node_ = before.node_;
  node_.finished = false;
  node_.pause = kNever;
  node_.outstanding = 0;
  Agenda::Times& times = agenda_.times();
  times = before.agenda_.times();
  // While actors join the grid, so that they take this instant, whose releases are still to come.
  times.done -= Duration{1};
  agenda_.Set(Phase::kEnd, 0, before.agenda_.due(Phase::kEnd, 0));
  SucceedSignals(before, succession);
  SucceedTransactions(before, succession);
  for (Actor& actor : actors_) SucceedActor(actor, before, succession);
  times.done += Duration{1};
  SucceedOutputs(before, succession);
  for (Actor& actor : actors_) DispatchNext(actor);
}

// What the next version cannot finish is missed, and what it does not drive is left safe.
void Automata::Leave(const Succession& succession) {
  for (Task& task : tasks_) {
    if (!succession.drops_jobs[task.plan.actor]) continue;
    for (Job& job : task.jobs) {
      if (!job.outstanding()) continue;
      host_.Report(event::Missed{task.index, MissCause::kStopped, kNoIndex, {}, job.instance, job.start, 1});
      Tally(task, {task.plan.transaction, true, MissCause::kStopped, job.instance, job.start, {}, 1});
    }
  }
  for (const Index channel : local_.channels) {
    if (succession.retired[channel]) devices_.WriteSafe(channel, Reason::kSafe, kNoIndex);
  }
  devices_.Flush();
  node_.finished = true;
}

void Automata::SucceedSignals(const Automata& before, const Succession& succession) {
  for (Index local = 0; local < signals_.size(); ++local) {
    const Index signal = local_.signals.global(local);
    const Index was = succession.back.signals[signal];
    SignalSlot& slot = signals_[local];
    slot.Start(agenda_.now());
    const bool had = before.local_.signals.Has(was);
    if (had) slot.Succeed(before.signals_[before.local_.signals.local(was)], succession.variables[signal]);
    if (!had || succession.variables[signal].size() < slot.values().size())
      slot.AwaitProducer(plan_, agenda_.now());
    agenda_.Set(Phase::kEffect, local, slot.NextEffect());
  }
}

void Automata::SucceedTransactions(const Automata& before, const Succession& succession) {
  for (Index local = 0; local < transactions_.size(); ++local) {
    Transaction& transaction = transactions_[local];
    const Index was = succession.back.transactions[local_.transactions.global(local)];
    const Transaction* old = before.local_.transactions.Has(was)
                                 ? &before.transactions_[before.local_.transactions.local(was)]
                                 : nullptr;
    transaction.sync.Succeed(old != nullptr ? &old->sync : nullptr, agenda_.now());
    if (old != nullptr) transaction.tally.Succeed(old->tally, local_.transactions.global(local));
    agenda_.Set(Phase::kArrivalStart, local, transaction.sync.Overdue());
  }
}

void Automata::SucceedActor(Actor& actor, Automata& before, const Succession& succession) {
  const Succession::Actor& kept = succession.actors[plan_.tasks[actor.plan.tasks.front()].actor];
  for (const Index index : actor.plan.tasks) TaskAt(index).state.in_mode = ModeAllows(TaskAt(index));
  if (kept.before == kNoIndex) {
    Activate(actor);
    if (Replica* replica = ReplicaOf(actor)) replica->Born();
    JoinReplicas(actor);
    return;
  }
  const Actor& old = before.actors_[before.local_.actors.local(kept.before)];
  actor.Succeed(old, kept);
  if (!kept.keeps_jobs && !actor.state.started_up) {
    actor.state.restarts = true;
    if (!actor.state.stopped) Activate(actor);
  } else if (!kept.keeps_jobs) {
    JoinGrid(actor);
  }
  for (const Index index : actor.plan.tasks) {
    const Index namesake = succession.back.tasks[index];
    if (!before.local_.tasks.Has(namesake)) continue;
    Task& task = TaskAt(index);
    const Task& was = before.TaskAt(namesake);
    if (kept.keeps_jobs) SucceedJobs(task, was, succession);
    task.state.last_ran = was.state.last_ran;
    task.state.misses_in_a_row = was.state.misses_in_a_row;
    const bool stays_event = task.plan.release == Release::kEvent && was.plan.release == Release::kEvent;
    if (!kept.keeps_jobs && !stays_event) continue;
    task.state.next_instance = was.state.next_instance;
    task.state.trigger_birth = was.state.trigger_birth;
    SetTimer(Phase::kRelease, task, before.agenda_.due(Phase::kRelease, before.local_.tasks.local(namesake)));
    WatchTriggers(task);
  }
  if (Replica* replica = ReplicaOf(actor)) replica->Succeed(before.ReplicaOf(old), agenda_.now());
}

// A body that is under way begins again.
void Automata::SucceedJobs(Task& task, const Task& was, const Succession& succession) {
  task.CopyJobs(was);
  for (Job& job : task.jobs) {
    if (job.stage == Job::Stage::kRunning) job.stage = Job::Stage::kReady;
    if (job.stage == Job::Stage::kAbandoned) job.stage = Job::Stage::kFree;
    if (!job.outstanding()) continue;
    ++node_.outstanding;
    job.fault.where = {};
    if (job.culprit == kNoIndex) continue;
    job.culprit = (job.cause == MissCause::kDevice ? succession.forward.channels
                                                   : succession.forward.signals)[job.culprit];
  }
  SetTimer(Phase::kDeadline, task, task.NextExpiry());
}

void Automata::SucceedOutputs(const Automata& before, const Succession& succession) {
  std::fill(in_use_.begin(), in_use_.end(), false);
  for (const Task& task : tasks_) {
    if (!ModeAllows(task) || ActorOf(task).state.stopped) continue;
    for (const Output& output : task.plan.channel_outputs)
      in_use_[local_.channels.local(output.target)] = true;
  }
  for (const Index channel : local_.channels) {
    if (succession.keeps_output[channel] && in_use_[local_.channels.local(channel)]) {
      devices_.Succeed(channel, before.devices_, succession);
    } else if (plan_.channels[channel].driven) {
      devices_.WriteSafe(channel, Reason::kLifecycle, kNoIndex);
    }
  }
  devices_.Flush();
}

}  // namespace takt
