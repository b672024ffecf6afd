#include "core/kernel/jobs.h"

#include <algorithm>

namespace takt {

Job& Jobs::Open(Task& task, std::int64_t instance, Instant birth) {
  Job* job = task.FreeJob();
  const Instant start = state_.now();
  ++state_.node.outstanding;
  *job = {.stage = job->stage,
          .instance = instance,
          .order = ++state_.ActorOf(task).state.releases,
          .start = start,
          .expiry = task.plan.expiry ? start + *task.plan.expiry : kNever,
          .birth = birth,
          .now = start};
  job->stage.Take(JobEvent::kReleased);
  for (Task::HeldWrite& write : task.Writes(*job)) write.due = false;
  return *job;
}

void Jobs::Retire(Task& task, Job& job) {
  job.stage.Take(JobEvent::kRetired);
  if (job.stage == Stage::kAbandoned) state_.host.Abandon(task.index);
  --state_.node.outstanding;
  state_.SetTimer(Phase::kDeadline, task, task.NextExpiry());
}

// Only a clock that fails makes a dropped job a miss of its actor's.
void Jobs::Drop(Actor& actor, std::optional<MissCause> cause) {
  for (const Index index : actor.plan.tasks) {
    Task& task = state_.TaskAt(index);
    if (task.plan.release != Release::kPeriodic && task.plan.release != Release::kMember) {
      task.state.trigger_birth = kNever;
      state_.SetTimer(Phase::kRelease, task, kNever);
    }
    for (Job& job : task.jobs) {
      if (!job.outstanding()) continue;
      Retire(task, job);
      if (cause == MissCause::kClock) {
        state_.host.Report(event::Missed{
            task.index, MissCause::kClock, kNoIndex, {}, job.instance, job.start, 1, state_.now()});
        replicas_.Missed(task, std::min(job.start, state_.now()), false);
      }
      if (cause) MissInstances(task, *cause, job.instance, job.start);
    }
  }
}

void Jobs::EndInstance(const Task& task, const Job& job) {
  if (!task.plan.terminal) return;
  state_.TransactionOf(task).tally.Add(
      {task.plan.transaction, false, {}, job.instance, job.start, job.ended, 1, state_.now()});
}

void Jobs::MissInstances(const Task& task, MissCause cause, std::int64_t first, Instant start,
                         std::int64_t count) {
  if (!task.plan.terminal) return;
  state_.TransactionOf(task).tally.Add(
      {task.plan.transaction, true, cause, first, start, {}, count, state_.now()});
}

}  // namespace takt
