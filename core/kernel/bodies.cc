#include "core/kernel/bodies.h"

#include <algorithm>

namespace takt {
namespace {

constexpr Duration kFarthestSchedule = std::chrono::hours(24 * 365);

}  // namespace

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
  const Instant last_ran = task->state.last_ran;
  oldest->dt = last_ran == kNever ? task->plan.period
                                  : std::clamp(oldest->now - last_ran, Duration::zero(), task->plan.max_dt);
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
    if (CanEmit(task, job, actor)) {
      if (Replica* replica = replicas_.Of(actor)) replica->Computed(job);
      Emit(task, job, actor);
    }
  }
  outputs_.Settle();
  if (!state_.node.finished) DispatchNext(actor);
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
    } else if (to_device ? !state_.devices.CanSchedule(output.target)
                         : state_.SlotOf(output.target).waiting().full()) {
      outputs_.Fail(task, job, MissCause::kOverflow);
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
  if (!actor.Skipped(plan)) task.state.last_ran = job.now;
  if (plan.release == Release::kEvent && !actor.plan.memory.alarms.empty() &&
      task.state.trigger_birth == kNever)
    SetAlarm(task, job, actor);

  for (std::size_t i = 0; i < plan.channel_outputs.size(); ++i) {
    const Output& output = plan.channel_outputs[i];
    const bool emits = actor.Emits(plan, output);
    task.Writes(job)[i] = {result[output.slot], emits && output.at_slot == kNoIndex};
    if (emits && output.at_slot != kNoIndex) {
      state_.devices.Schedule(output.target, {result[output.at_slot].instant(), task.index, job.instance},
                              result[output.slot]);
    }
  }
  SignalStamp stamp{job.instance, job.start, job.birth, plan.deadline ? job.now : state_.now()};
  const Instant effect = plan.deadline ? job.expiry : kNever;
  Replica* replica = replicas_.Of(actor);
  if (replica != nullptr) replica->Completed(job);
  if (!task.holds) outputs_.WriteResult(task, job);

  for (const Output& output : plan.signal_outputs) {
    if (!actor.Emits(plan, output)) continue;
    stamp.effect = output.at_slot == kNoIndex ? effect : result[output.at_slot].instant();
    publisher_.Publish(output.target, stamp,
                       result.subspan(output.slot, state_.plan.signals[output.target].variables.size()));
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
