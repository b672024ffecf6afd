#include "core/kernel/output_latch.h"

#include <algorithm>

namespace takt {

OutputLatch::OutputLatch(KernelState& state, Replicas& replicas, Jobs& jobs, MissPolicy& misses)
    : state_(state), replicas_(replicas), jobs_(jobs), misses_(misses) {
  std::size_t writing_jobs = 0;
  for (const Task& task : state.tasks) {
    if (!task.plan.channel_outputs.empty()) writing_jobs += task.jobs.size();
  }
  unsettled_.reserve(writing_jobs);
}

void OutputLatch::Expire(Task& task) {
  // In the order of release, so that the newest of two results that are due together is written last.
  for (Job* job = task.OldestExpired(state_.now()); job != nullptr; job = task.OldestExpired(state_.now())) {
    job->expiry = kNever;
    if (job->stage == Stage::kDone) {
      WriteResult(task, *job);
      continue;
    }
    if (job->stage != Stage::kFailed) BlameUnfinished(task, *job);
    Conclude(task, *job, true);
  }
  state_.SetTimer(Phase::kDeadline, task, task.NextExpiry());
}

void OutputLatch::WriteResult(Task& task, Job& job) {
  using Reason = event::Written::Reason;
  const std::span<const Task::HeldWrite> writes = task.Writes(job);
  if (std::ranges::none_of(writes, &Task::HeldWrite::due)) {
    Conclude(task, job, false);
    return;
  }
  if (state_.agenda.lag() > task.plan.max_output_error) {
    job.cause = MissCause::kStall;
    Conclude(task, job, true);
    return;
  }
  const bool timed = task.plan.deadline.has_value();
  for (std::size_t i = 0; i < writes.size(); ++i) {
    if (!writes[i].due) continue;
    state_.devices.Write(task.plan.channel_outputs[i].target, writes[i].value,
                         timed ? Reason::kResult : Reason::kImmediate, task.index,
                         timed ? state_.now() : job.start);
  }
  unsettled_.emplace_back(&task, &job);
}

void OutputLatch::WriteScheduled(Index channel) {
  DeviceLatch& devices = state_.devices;
  const auto [write, value] = devices.TakeScheduled(channel);
  Task& task = state_.TaskAt(write.task);
  if (state_.agenda.lag() > task.plan.max_output_error) {
    misses_.CountBetweenReleases(task, MissCause::kStall, kNoIndex);
    return;
  }
  devices.Write(channel, value, event::Written::Reason::kResult, task.index, write.at);
  devices.Flush();
  if (devices.Failed(channel)) misses_.CountBetweenReleases(task, MissCause::kDevice, channel);
}

// A device may tell only when it is flushed that a write failed.
void OutputLatch::ConcludeWriters() {
  for (const auto& [task, job] : unsettled_) {
    if (job->stage != Stage::kDone) continue;
    for (std::size_t i = 0; i < task->plan.channel_outputs.size(); ++i) {
      const Index channel = task->plan.channel_outputs[i].target;
      if (!task->Writes(*job)[i].due || !state_.devices.Failed(channel)) continue;
      job->cause = MissCause::kDevice;
      job->culprit = channel;
    }
    Conclude(*task, *job, job->cause == MissCause::kDevice);
  }
  unsettled_.clear();
  state_.devices.Flush();
}

void OutputLatch::BlameUnfinished(Task& task, Job& job) {
  job.cause = job.stage == Stage::kWaiting ? MissCause::kChain : MissCause::kOverrun;
  const Replica* replica = replicas_.Of(state_.ActorOf(task));
  if (job.stage == Stage::kReady && replica != nullptr && replica->waiting()) job.cause = MissCause::kReplica;
  for (std::size_t i = 0; i < task.plan.signal_inputs.size() && job.cause == MissCause::kChain; ++i) {
    if (!task.Latched(job, i).present) job.culprit = task.plan.signal_inputs[i].signal;
  }
}

void OutputLatch::FailUnfinished(Task& task, Job& job) {
  BlameUnfinished(task, job);
  Fail(task, job, job.cause, job.culprit);
}

void OutputLatch::Fail(Task& task, Job& job, MissCause cause, Index culprit) {
  job.stage.Take(JobEvent::kFailed);
  job.cause = cause;
  job.culprit = culprit;
  if (!task.holds) Conclude(task, job, true);
}

void OutputLatch::Conclude(Task& task, Job& job, bool missed) {
  jobs_.Retire(task, job);
  if (missed) {
    misses_.CountMissed(task, job);
  } else {
    misses_.CountGood(task, job);
  }
}

}  // namespace takt
