// From the end of a body to the output latch.
#include <algorithm>

#include "core/kernel/automata.h"

namespace takt {

void Automata::On(const stimulus::BodyEnded& ended) {
  if (!local_.tasks.Has(ended.task)) return;
  Task& task = TaskAt(ended.task);
  Actor& actor = ActorOf(task);
  if (actor.state.running_task != ended.task) return;
  CatchUpTo(ended.ended);
  actor.state.running_task = kNoIndex;
  Job& job = task.jobs[actor.state.running_job];
  if (job.stage == Job::Stage::kAbandoned) {
    job.stage = Job::Stage::kFree;
  } else {
    job.stage = Job::Stage::kDone;
    job.began = ended.began;
    job.ended = ended.ended;
    if (CanEmit(task, job, actor)) {
      if (Replica* replica = ReplicaOf(actor)) replica->Computed(job);
      Emit(task, job, actor);
    }
  }
  SettleWrites();
  if (!node_.finished) DispatchNext(actor);
}

// All of a result is emitted, or none of it.
bool Automata::CanEmit(Task& task, Job& job, const Actor& actor) {
  if (actor.fault()) {
    job.fault = actor.fault();
    Fail(task, job, job.fault.kind == FaultKind::kNotFinite ? MissCause::kNotFinite : MissCause::kFault);
    return false;
  }
  const auto refused = [&](const Output& output, bool to_device) {
    if (!actor.Emits(task.plan, output) || output.at_slot == kNoIndex) return false;
    const Instant at = actor.result()[output.at_slot].instant();
    if (at <= agenda_.now()) {
      Fail(task, job, MissCause::kLate, to_device ? kNoIndex : output.target);
    } else if (at - agenda_.now() > kFarthestSchedule) {
      job.fault = {FaultKind::kOutOfRange, {}};
      Fail(task, job, MissCause::kFault);
    } else if (to_device ? !devices_.CanSchedule(output.target) : SlotOf(output.target).waiting().full()) {
      Fail(task, job, MissCause::kOverflow);
    }
    return job.stage != Job::Stage::kDone;
  };
  return std::ranges::none_of(task.plan.channel_outputs,
                              [&](const Output& output) { return refused(output, true); }) &&
         std::ranges::none_of(task.plan.signal_outputs,
                              [&](const Output& output) { return refused(output, false); });
}

void Automata::Emit(Task& task, Job& job, Actor& actor) {
  const TaskPlan& plan = task.plan;
  const std::span<const Value> result = actor.result();
  actor.Commit();
  if (!actor.Skipped(plan)) task.state.last_ran = job.now;
  if (plan.release == Release::kEvent && !actor.plan.memory.alarms.empty() &&
      task.state.trigger_birth == kNever) {
    Instant alarm = kNever;
    for (const Index slot : actor.plan.memory.alarms) {
      // One that has passed belongs to a block that did not run.
      if (result[slot].instant() > job.now) alarm = std::min(alarm, result[slot].instant());
    }
    SetTimer(Phase::kRelease, task, alarm < node_.end ? std::max(alarm, agenda_.now()) : kNever);
  }

  for (std::size_t i = 0; i < plan.channel_outputs.size(); ++i) {
    const Output& output = plan.channel_outputs[i];
    const bool emits = actor.Emits(plan, output);
    task.Writes(job)[i] = {result[output.slot], emits && output.at_slot == kNoIndex};
    if (emits && output.at_slot != kNoIndex) {
      devices_.Schedule(output.target, {result[output.at_slot].instant(), task.index, job.instance},
                        result[output.slot]);
    }
  }
  SignalStamp stamp{job.instance, job.start, job.birth, plan.deadline ? job.now : agenda_.now()};
  const Instant effect = plan.deadline ? job.expiry : kNever;
  Replica* replica = ReplicaOf(actor);
  if (replica != nullptr) replica->Completed(job);
  if (!task.holds) WriteResult(task, job);

  for (const Output& output : plan.signal_outputs) {
    if (!actor.Emits(plan, output)) continue;
    stamp.effect = output.at_slot == kNoIndex ? effect : result[output.at_slot].instant();
    const Index local = local_.signals.local(output.target);
    const std::span<const Value> values = result.subspan(output.slot, signals_[local].values().size());
    host_.Send(output.target, stamp, values);
    Offer(local, {stamp, signals_[local].RankOf(stamp), true}, values);
  }
  if (replica != nullptr) replica->SendWord(host_, agenda_.now());
}

void Automata::Expire(Task& task) {
  // In the order of release, so that the newest of two results that are due together is written last.
  for (Job* job = task.OldestExpired(agenda_.now()); job != nullptr;
       job = task.OldestExpired(agenda_.now())) {
    job->expiry = kNever;
    if (job->stage == Job::Stage::kDone) {
      WriteResult(task, *job);
      continue;
    }
    if (job->stage != Job::Stage::kFailed) NoteUnfinished(task, *job);
    Conclude(task, *job, true);
  }
  SetTimer(Phase::kDeadline, task, task.NextExpiry());
}

void Automata::WriteResult(Task& task, Job& job) {
  const std::span<const Task::HeldWrite> writes = task.Writes(job);
  if (std::ranges::none_of(writes, &Task::HeldWrite::due)) {
    Conclude(task, job, false);
    return;
  }
  if (agenda_.lag() > task.plan.max_output_error) {
    job.cause = MissCause::kStall;
    Conclude(task, job, true);
    return;
  }
  const bool timed = task.plan.deadline.has_value();
  for (std::size_t i = 0; i < writes.size(); ++i) {
    if (!writes[i].due) continue;
    devices_.Write(task.plan.channel_outputs[i].target, writes[i].value,
                   timed ? Reason::kResult : Reason::kImmediate, task.index,
                   timed ? agenda_.now() : job.start);
  }
  unsettled_.emplace_back(&task, &job);
}

void Automata::WriteScheduled(Index channel) {
  const auto [write, value] = devices_.TakeScheduled(channel);
  Task& task = TaskAt(write.task);
  if (agenda_.lag() > task.plan.max_output_error) {
    CountMissNow(task, MissCause::kStall, kNoIndex);
    return;
  }
  devices_.Write(channel, value, Reason::kResult, task.index, write.at);
  devices_.Flush();
  if (devices_.Failed(channel)) CountMissNow(task, MissCause::kDevice, channel);
}

// A device may tell only when it is flushed that a write failed.
void Automata::SettleWrites() {
  devices_.Flush();
  if (unsettled_.empty()) return;
  for (const auto& [task, job] : unsettled_) {
    if (job->stage != Job::Stage::kDone) continue;
    for (std::size_t i = 0; i < task->plan.channel_outputs.size(); ++i) {
      const Index channel = task->plan.channel_outputs[i].target;
      if (!task->Writes(*job)[i].due || !devices_.Failed(channel)) continue;
      job->cause = MissCause::kDevice;
      job->culprit = channel;
    }
    Conclude(*task, *job, job->cause == MissCause::kDevice);
  }
  unsettled_.clear();
  devices_.Flush();
}

void Automata::NoteUnfinished(Task& task, Job& job) {
  job.cause = job.stage == Job::Stage::kWaiting ? MissCause::kChain : MissCause::kOverrun;
  const Replica* replica = ReplicaOf(ActorOf(task));
  if (job.stage == Job::Stage::kReady && replica != nullptr && replica->waiting())
    job.cause = MissCause::kReplica;
  for (std::size_t i = 0; i < task.plan.signal_inputs.size() && job.cause == MissCause::kChain; ++i) {
    if (!task.Latched(job, i).present) job.culprit = task.plan.signal_inputs[i].signal;
  }
}

void Automata::FailUnfinished(Task& task, Job& job) {
  NoteUnfinished(task, job);
  Fail(task, job, job.cause, job.culprit);
}

// Not for a job whose body is running.
void Automata::Fail(Task& task, Job& job, MissCause cause, Index culprit) {
  job.stage = Job::Stage::kFailed;
  job.cause = cause;
  job.culprit = culprit;
  if (!task.holds) Conclude(task, job, true);
}

void Automata::Conclude(Task& task, Job& job, bool missed) {
  Retire(task, job);
  if (missed) {
    CountMiss(task, {task.index, job.cause, job.culprit, job.fault, job.instance, job.start, 1}, true);
    return;
  }
  Actor& actor = ActorOf(task);
  host_.Report(
      event::Completed{task.index, job.instance, job.start, job.latched, job.ready, job.began, job.ended});
  Tally(task, {task.plan.transaction, false, {}, job.instance, job.start, job.ended, 1});
  if (task.state.misses_in_a_row >= actor.plan.miss_limit && !task.plan.channel_outputs.empty()) {
    Notify(NoticeKind::kOutputsRestored, task.plan.actor);
  }
  task.state.misses_in_a_row = 0;
  task.state.last_good = job.instance;
  actor.state.has_completed = true;
  StepEnded(task, false);
}

void Automata::Retire(Task& task, Job& job) {
  job.stage = job.stage == Job::Stage::kRunning ? Job::Stage::kAbandoned : Job::Stage::kFree;
  --node_.outstanding;
  SetTimer(Phase::kDeadline, task, task.NextExpiry());
}

void Automata::CountMiss(Task& task, const event::Missed& missed, bool ends_instance) {
  Actor& actor = ActorOf(task);
  const std::int64_t before = task.state.misses_in_a_row;
  task.state.misses_in_a_row += missed.count;
  // Waiting for the clock, the sync master, a peer or a signal to begin with is no failure of the actor's.
  const bool waiting = !actor.state.has_completed &&
                       (missed.cause == MissCause::kClock || missed.cause == MissCause::kSync ||
                        missed.cause == MissCause::kReplica || missed.cause == MissCause::kJoining);
  const bool stops = !node_.shutting_down &&
                     (task.plan.release == Release::kStartup || (actor.plan.stop_on_miss && !waiting));
  const bool goes_safe =
      !stops && task.state.misses_in_a_row >= actor.plan.miss_limit && !task.plan.channel_outputs.empty();
  if (goes_safe && ModeAllows(task)) MakeSafe(task, Reason::kSafe);

  host_.Report(missed);
  if (ends_instance)
    Tally(task, {task.plan.transaction, true, missed.cause, missed.instance, missed.start, {}, missed.count});
  if (goes_safe && before < actor.plan.miss_limit) Notify(NoticeKind::kOutputsSafe, task.plan.actor);
  if (stops) Stop(actor);
  if (ends_instance)
    ReplicaMissed(task, missed.start + (missed.count - 1) * task.plan.period,
                  missed.cause == MissCause::kReplica);
  StepEnded(task, true);
}

// For a miss that is not the end of one of the task's jobs.
void Automata::CountMissNow(Task& task, MissCause cause, Index culprit) {
  CountMiss(task, {task.index, cause, culprit, {}, task.state.next_instance, agenda_.now(), 1}, false);
}

void Automata::Tally(const Task& task, const event::InstanceEnded& outcome) {
  if (task.plan.terminal) TransactionOf(task).tally.Add(outcome);
}

}  // namespace takt
