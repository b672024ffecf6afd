#include "core/kernel/task.h"

#include <algorithm>

namespace takt {
namespace {

void NameJob(StateNamer& name, Job& job) {
  auto& [stage, cause, culprit, awaited, fault, instance, order, start, expiry, birth, now, dt, latched,
         ready, began, ended] = job;
  stage.Name(name);
  name("job.cause", cause);
  name("job.culprit", culprit);
  name("job.awaited", awaited);
  name("job.fault", fault.kind);
  name("job.fault_file", fault.where.file);
  name("job.fault_line", fault.where.line);
  name("job.fault_column", fault.where.column);
  name("job.instance", instance);
  name("job.order", order);
  name("job.start", start);
  name("job.expiry", expiry);
  name("job.birth", birth);
  name("job.now", now);
  name("job.dt", dt);
  name("job.latched", latched);
  name("job.ready", ready);
  name("job.began", began);
  name("job.ended", ended);
}

}  // namespace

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
  return &*std::ranges::find_if(jobs, [](const Job& job) { return job.stage == Stage::kFree; });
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

void Task::ForgetThePast() {
  if (last_step) state.last_good = -1;
  for (Job& job : jobs) {
    const bool free = job.stage == Stage::kFree;
    if (free) job = {};
    job.latched = job.ready = job.began = job.ended = {};
    if (job.stage != Stage::kDone) std::ranges::fill(Writes(job), HeldWrite{});
    if (!free && job.stage != Stage::kDone && job.stage != Stage::kFailed) continue;
    std::ranges::fill(inputs_.subspan(Number(job) * width_, width_), Value{});
    for (std::size_t input = 0; input < plan.signal_inputs.size(); ++input) Latched(job, input) = {};
  }
}

void Task::Name(StateNamer& name) {
  auto& [next_instance, last_good, misses_in_a_row, last_ran, trigger_birth, in_mode] = state;
  name("task.next_instance", next_instance);
  name("task.last_good", last_good);
  name("task.misses_in_a_row", misses_in_a_row);
  name("task.last_ran", last_ran);
  name("task.trigger_birth", trigger_birth);
  name("task.in_mode", in_mode);

  for (std::int64_t& seen : seen_changes) name("task.seen_changes", seen);
  std::size_t used = jobs.size();
  while (used > 0 && jobs[used - 1].stage == Stage::kFree) --used;
  for (Job& job : jobs.first(name.Count("task.jobs", used, jobs.size()))) {
    NameJob(name, job);
    name.Values("job.inputs", inputs_.subspan(Number(job) * width_, width_));
    for (std::size_t input = 0; input < plan.signal_inputs.size(); ++input) {
      auto& [birth, updated, rank, present, stale, fresh] = Latched(job, input);
      name("input.birth", birth);
      name("input.updated", updated);
      name("input.rank", rank);
      name("input.present", present);
      name("input.stale", stale);
      name("input.fresh", fresh);
    }
    for (HeldWrite& write : Writes(job)) {
      auto& [value, due] = write;
      name("write.value", value);
      name("write.due", due);
    }
  }
}

}  // namespace takt
