#include "core/kernel/task.h"

#include <algorithm>

namespace takt {

Task::Task(Arena& arena, const Plan& whole, Index task)
    : plan(whole.tasks[task]),
      index(task),
      holds(plan.deadline && (!plan.channel_outputs.empty() || plan.release == Release::kEvent)),
      state(arena.One<State>()),
      jobs(arena.Take<Job>(plan.queue + 1)),  // one more for an abandoned body
      seen_changes(arena.Take<std::int64_t>(plan.signal_inputs.size())),
      width_(plan.channel_inputs.size()) {
  for (const Index step : whole.actors[plan.actor].tasks) {
    if (whole.tasks[step].release != plan.release) continue;
    if (step < task) previous = step;
    if (step > task) last_step = false;
  }
  for (const SignalInput& input : plan.signal_inputs) {
    first_value_.push_back(width_);
    width_ += input.variable_slots.size();
  }
  latched_ = arena.Take<LatchedSignal>(jobs.size() * plan.signal_inputs.size());
  inputs_ = arena.Take<Value>(jobs.size() * width_);
  writes_ = arena.Take<HeldWrite>(jobs.size() * plan.channel_outputs.size());
}

Job* Task::FreeJob() {
  if (std::ranges::count_if(jobs, &Job::outstanding) >= plan.queue) return nullptr;
  return &*std::ranges::find(jobs, Job::Stage::kFree, &Job::stage);
}

void Task::CopyJobs(const Task& from) {
  state = from.state;
  std::ranges::copy(from.jobs, jobs.begin());
  std::ranges::copy(from.seen_changes, seen_changes.begin());
  std::ranges::copy(from.latched_, latched_.begin());
  std::ranges::copy(from.inputs_, inputs_.begin());
  std::ranges::copy(from.writes_, writes_.begin());
}

Job* Task::OldestExpired(Instant now) {
  Job* oldest = nullptr;
  for (Job& job : jobs) {
    if (job.outstanding() && job.expiry <= now && (oldest == nullptr || job.order < oldest->order))
      oldest = &job;
  }
  return oldest;
}

Instant Task::NextExpiry() const {
  Instant next = kNever;
  for (const Job& job : jobs) {
    if (job.outstanding()) next = std::min(next, job.expiry);
  }
  return next;
}

}  // namespace takt
