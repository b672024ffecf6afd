#pragma once

#include <utility>
#include <vector>

#include "core/kernel/miss_policy.h"

namespace takt {

// Ends jobs, most of them at their deadlines: a result goes to its devices, or the job is missed.
class OutputLatch {
 public:
  OutputLatch(KernelState& state, Replicas& replicas, Jobs& jobs, Leases& leases, MissPolicy& misses);

  // For the timers of Phase::kDeadline and Phase::kScheduledWrite.
  void Expire(Task& task);
  void WriteScheduled(Index channel);

  void WriteResult(Task& task, Job& job);
  // For an output with `at`, of a job that has just ended well. A full queue gives up the older writes.
  void Schedule(Task& task, const Job& job, Index channel, Instant at, Value value);
  // For a signal with `at` whose queue has given up its oldest value.
  void CountOverflow(Task& task, Index signal) {
    misses_.CountBetweenReleases(task, MissCause::kOverflow, signal);
  }
  // Counts the task's oldest job as missed, to make room for a newer one.
  void GiveUpOldest(Task& task);
  // Flushes the devices, and ends the jobs that wrote to them.
  void Settle() {
    state_.devices.Flush();
    if (!settled()) ConcludeWriters();
  }
  bool settled() const { return unsettled_.empty(); }

  // These are not for a job whose body is running.
  void Fail(Task& task, Job& job, MissCause cause, Index culprit = kNoIndex);
  void FailUnfinished(Task& task, Job& job);

 private:
  void ConcludeWriters();
  void BlameUnfinished(Task& task, Job& job);
  void Conclude(Task& task, Job& job, bool missed);

  KernelState& state_;
  Replicas& replicas_;
  Jobs& jobs_;
  Leases& leases_;
  MissPolicy& misses_;
  std::vector<std::pair<Task*, Job*>> unsettled_;  // written at this instant, and not yet flushed
};

}  // namespace takt
