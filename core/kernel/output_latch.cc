#include "core/kernel/output_latch.h"

namespace takt {

OutputLatch::OutputLatch(KernelState& state, Replicas& replicas, Jobs& jobs, Leases& leases,
                         MissPolicy& misses)
    : state_(state), replicas_(replicas), jobs_(jobs), leases_(leases), misses_(misses) {
  std::size_t writing_jobs = 0;
  for (const Task& task : state.tasks) {
    if (!state.ActorOf(task).plan.channels.empty()) writing_jobs += task.jobs.size();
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
  if (!leases_.Screen(task, job)) {
    Conclude(task, job, false);
    return;
  }
  if (state_.agenda.lag() > task.plan.max_output_error) {
    job.cause = MissCause::kStall;
    Conclude(task, job, true);
    return;
  }
  job.culprit = leases_.Deliver(task, job);
  if (job.culprit == kNoIndex) {
    unsettled_.emplace_back(&task, &job);
    return;
  }
  job.cause = MissCause::kDevice;
  Conclude(task, job, true);
}

void OutputLatch::Schedule(Task& task, const Job& job, Index channel, Instant at, Value value) {
  if (job.muted) return;
  if (!state_.devices.CanSchedule(channel))
    misses_.CountBetweenReleases(task, MissCause::kOverflow, kNoIndex);
  if (state_.devices.CanSchedule(channel) && !state_.ActorOf(task).state.stopped)
    state_.devices.Schedule(channel, {at, task.index, job.instance}, value);
}

void OutputLatch::GiveUpOldest(Task& task) {
  Job& job = task.OldestJob();
  if (job.stage != Stage::kFailed) {
    job.cause = MissCause::kOverflow;
    job.culprit = kNoIndex;
  }
  Conclude(task, job, true);
}

void OutputLatch::WriteScheduled(Index channel) {
  channel = leases_.NextScheduled(channel);
  const auto [write, value] = state_.devices.TakeScheduled(channel);
  Task& task = state_.TaskAt(write.task);
  if (state_.agenda.lag() > task.plan.max_output_error) {
    misses_.CountBetweenReleases(task, MissCause::kStall, kNoIndex);
    return;
  }
  const Index failed = leases_.DeliverScheduled(task, channel, write.at, value);
  if (failed != kNoIndex) misses_.CountBetweenReleases(task, MissCause::kDevice, failed);
}

// A device may tell only when it is flushed that a write failed.
void OutputLatch::ConcludeWriters() {
  for (const auto& [task, job] : unsettled_) {
    if (job->stage != Stage::kDone) continue;
    job->culprit = leases_.Confirm(*task, *job);
    if (job->culprit != kNoIndex) job->cause = MissCause::kDevice;
    Conclude(*task, *job, job->culprit != kNoIndex);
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
  task.state.missed_since_ran = true;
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
