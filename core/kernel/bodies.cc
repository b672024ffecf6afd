#include "core/kernel/bodies.h"

#include <algorithm>

#include "core/kernel/marks.h"

namespace takt {
namespace {

constexpr Duration kFarthestSchedule = std::chrono::hours(24 * 365);

Duration DtOf(const Task& task, const Job& job) {
  const Task::State& state = task.state;
  if (state.last_ran == kNever || (state.last_ran < state.in_mode_since && job.start >= state.in_mode_since))
    return task.plan.period;
  const Duration dt = std::max(job.now - state.last_ran, Duration::zero());
  return task.plan.caps_every_dt || state.missed_since_ran ? std::min(dt, task.plan.max_dt) : dt;
}

}  // namespace

Bodies::Bodies(KernelState& state, Replicas& replicas, OutputLatch& outputs, Publisher& publisher)
    : state_(state), replicas_(replicas), outputs_(outputs), publisher_(publisher) {
  for (const SignalSlot& slot : state.signals) {
    if (slot.plan().trial != kNoIndex) trial_.resize(std::max(trial_.size(), slot.values().size() + 1));
  }
}

void Bodies::DispatchNext(Actor& actor) {
  if (actor.state.running_task != kNoIndex) return;
  Task* task = nullptr;
  Job* oldest = nullptr;
  for (const Index index : actor.plan.tasks) {
    for (Job& job : state_.TaskAt(index).jobs) {
      if (job.stage != Stage::kReady || (oldest != nullptr && oldest->order < job.order)) continue;
      task = &state_.TaskAt(index);
      oldest = &job;
    }
  }
  if (Replica* replica = replicas_.Of(actor); replica != nullptr && !ReplicaMayRun(*replica, oldest)) return;
  if (oldest == nullptr) return;
  oldest->dt = DtOf(*task, *oldest);
  oldest->stage.Take(JobEvent::kDispatched);
  actor.Prepare(oldest->start);
  actor.state.running_task = task->index;
  actor.state.running_job = task->Number(*oldest);
  state_.host.Dispatch(task->index);
}

bool Bodies::ReplicaMayRun(Replica& replica, Job* ready) {
  using Kind = Replicas::Turn::Kind;
  const Replicas::Turn turn = replicas_.TurnOf(replica, ready);
  if (turn.kind == Kind::kMiss) outputs_.Fail(replica.task, *ready, turn.cause, turn.culprit);
  if (turn.kind == Kind::kTakePeersResult) {
    ready->stage.Take(JobEvent::kPeerComputed);
    ready->began = ready->ended = state_.now();
    replica.actor.Recall();
    std::ranges::fill(replica.task.Lapses(*ready), Task::Lapse::kNone);  // the peer may not have known
    Emit(replica.task, *ready, replica.actor);
  }
  return turn.kind == Kind::kRun;
}

void Bodies::Ended(const stimulus::BodyEnded& ended) {
  Task& task = state_.TaskAt(ended.task);
  Actor& actor = state_.ActorOf(task);
  actor.state.running_task = kNoIndex;
  Job& job = task.jobs[actor.state.running_job];
  job.stage.Take(JobEvent::kBodyEnded);
  if (job.stage == Stage::kDone) {
    job.began = ended.began;
    job.ended = ended.ended;
    if (job.on_trial) {
      EndTrial(task, job, actor);
    } else if (CanEmit(task, job, actor)) {
      if (Replica* replica = replicas_.Of(actor)) replica->Computed(job);
      Emit(task, job, actor);
    }
  }
  outputs_.Settle();
  if (!state_.node.finished) DispatchNext(actor);
}

// Nothing of its result is kept. In place of each signal goes its trial.
void Bodies::EndTrial(Task& task, Job& job, const Actor& actor) {
  SignalStamp stamp{job.instance, job.start, job.birth, job.now, task.plan.deadline ? job.expiry : kNever};
  const Index through = std::min(job.heard + 1, task.plan.cycle);
  outputs_.Fail(task, job, job.cause, job.culprit);
  if (actor.fault()) return;
  task.state.last_tried = stamp.instance;
  task.state.tried_through = through;
  for (const Output& output : task.plan.signal_outputs) {
    const Index trial = state_.plan.signals[output.target].trial;
    if (trial == kNoIndex || !state_.local.signals.Has(trial) || !actor.Emits(task.plan, output)) continue;
    const std::size_t size = state_.plan.signals[output.target].variables.size();
    std::ranges::copy(actor.result().subspan(output.slot, size), trial_.begin());
    trial_[size] = Value::Integer(through);
    stamp.ran_on = MarksOf(state_, task, job, output);
    publisher_.Publish(trial, stamp, std::span(trial_).first(size + 1));
  }
}

// All of a result is emitted, or none of it.
bool Bodies::CanEmit(Task& task, Job& job, const Actor& actor) {
  if (actor.fault()) {
    job.fault = actor.fault();
    outputs_.Fail(task, job,
                  job.fault.kind == FaultKind::kNotFinite ? MissCause::kNotFinite : MissCause::kFault);
    return false;
  }
  const auto refused = [&](const Output& output, bool to_device) {
    if (!actor.Emits(task.plan, output) || output.at_slot == kNoIndex) return false;
    const Instant at = actor.result()[output.at_slot].instant();
    if (at <= state_.now()) {
      outputs_.Fail(task, job, MissCause::kLate, to_device ? kNoIndex : output.target);
    } else if (at - state_.now() > kFarthestSchedule) {
      job.fault = {FaultKind::kOutOfRange, {}};
      outputs_.Fail(task, job, MissCause::kFault);
    }
    return job.stage != Stage::kDone;
  };
  return std::ranges::none_of(task.plan.channel_outputs,
                              [&](const Output& output) { return refused(output, true); }) &&
         std::ranges::none_of(task.plan.signal_outputs,
                              [&](const Output& output) { return refused(output, false); });
}

void Bodies::Emit(Task& task, Job& job, Actor& actor) {
  const TaskPlan& plan = task.plan;
  const std::span<const Value> result = actor.result();
  actor.Commit();
  KeepMarks(actor, task, job);
  if (!actor.Skipped(plan)) task.state.last_ran = job.now;
  task.state.missed_since_ran = false;
  if (plan.release == Release::kEvent && !actor.plan.memory.alarms.empty() &&
      task.state.trigger_birth == kNever && !job.muted)
    SetAlarm(task, job, actor);

  for (std::size_t i = 0; i < plan.channel_outputs.size(); ++i) {
    const Output& output = plan.channel_outputs[i];
    const bool emits = actor.Emits(plan, output);
    task.Writes(job)[i] = {result[output.slot], emits && output.at_slot == kNoIndex,
                           MarksOf(state_, task, job, output) != 0};
  }
  for (const Output& output : plan.channel_outputs) {
    if (output.at_slot != kNoIndex && actor.Emits(plan, output))
      outputs_.Schedule(task, job, output.target, result[output.at_slot].instant(), result[output.slot]);
    if (job.stage != Stage::kDone) return;  // a full queue has stopped the actor
  }
  SignalStamp stamp{job.instance, job.start, job.birth, plan.deadline ? job.now : state_.now()};
  const Instant effect = plan.deadline ? job.expiry : kNever;
  Replica* replica = replicas_.Of(actor);
  if (replica != nullptr) replica->Completed(job);
  if (!task.holds) outputs_.WriteResult(task, job);

  for (const Output& output : plan.signal_outputs) {
    if (!actor.Emits(plan, output)) continue;
    stamp.effect = output.at_slot == kNoIndex ? effect : result[output.at_slot].instant();
    stamp.ran_on = MarksOf(state_, task, job, output);
    const bool overflows = output.at_slot != kNoIndex && state_.SlotOf(output.target).waiting().full();
    publisher_.Publish(output.target, stamp,
                       result.subspan(output.slot, state_.plan.signals[output.target].variables.size()));
    if (overflows) outputs_.CountOverflow(task, output.target);
  }
  if (replica != nullptr) replica->SendWord(state_.host, state_.now());
}

void Bodies::SetAlarm(const Task& task, const Job& job, const Actor& actor) {
  Instant alarm = kNever;
  for (const Index slot : actor.plan.memory.alarms) {
    // One that has passed belongs to a block that did not run.
    const Instant at = actor.result()[slot].instant();
    if (at > job.now) alarm = std::min(alarm, at);
  }
  state_.SetTimer(Phase::kRelease, task, alarm < state_.node.end ? std::max(alarm, state_.now()) : kNever);
}

}  // namespace takt
