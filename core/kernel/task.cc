#include "core/kernel/task.h"

#include <algorithm>
#include <tuple>

namespace takt {
namespace {

void NameJob(StateNamer& name, Job& job) {
  auto& [stage, cause, culprit, awaited, heard, on_trial, muted, fault, instance, order, start, expiry, birth,
         now, dt, latched, ready, began, ended] = job;
  stage.Name(name);
  name("job.cause", cause);
  name("job.culprit", culprit);
  name("job.awaited", awaited);
  name("job.heard", heard);
  name("job.on_trial", on_trial);
  name("job.muted", muted);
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
      holds(plan.deadline && (!plan.channel_outputs.empty() || plan.release == Release::kEvent ||
                              !whole.actors[plan.actor].standing.empty())),
      state(arena.One<State>()),
      jobs(arena.Take<Job>(plan.queue + 1)),  // one more for an abandoned body
      seen_changes(arena.Take<std::int64_t>(plan.signal_inputs.size())),
      kept_marks(arena.Take<std::uint32_t>(
          plan.is_origin_of_steps ? plan.resumptions.size() + plan.signal_inputs.size() : 0)),
      width_(plan.channel_inputs.size()),
      tested_(std::ranges::any_of(plan.channel_inputs, &ChannelInput::tested) ? width_ : 0),
      timed_(std::ranges::any_of(plan.channel_inputs, &ChannelInput::timed) ? width_ : 0) {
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
  unread_ = arena.Take<bool>(jobs.size() * tested_);
  taken_ = arena.Take<Instant>(jobs.size() * timed_);
  lapses_ = arena.Take<Lapse>(jobs.size() * plan.resumptions.size());
}

Job* Task::FreeJob() {
  if (std::ranges::count_if(jobs, &Job::outstanding) >= plan.queue) return nullptr;
  return &*std::ranges::find_if(jobs, [](const Job& job) { return job.stage == Stage::kFree; });
}

Job& Task::OldestJob() {
  return *std::ranges::min_element(jobs, {}, [](const Job& job) {
    return std::tuple(!job.outstanding(), job.stage == Stage::kRunning, job.order);
  });
}

void Task::CopyJobs(const Task& from) {
  state = from.state;
  std::ranges::copy(from.jobs, jobs.begin());
  std::ranges::copy(from.seen_changes, seen_changes.begin());
  std::ranges::copy(from.latched_, latched_.begin());
  std::ranges::copy(from.inputs_, inputs_.begin());
  std::ranges::copy(from.writes_, writes_.begin());
  if (unread_.size() == from.unread_.size()) std::ranges::copy(from.unread_, unread_.begin());
  if (taken_.size() == from.taken_.size()) {
    std::ranges::copy(from.taken_, taken_.begin());
  } else {
    for (const Job& job : jobs) std::ranges::fill(Taken(job), job.birth);
  }
  if (lapses_.size() == from.lapses_.size()) std::ranges::copy(from.lapses_, lapses_.begin());
  if (kept_marks.size() == from.kept_marks.size()) std::ranges::copy(from.kept_marks, kept_marks.begin());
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
  if (last_step) state.last_good = state.last_tried = -1;
  if (last_step) state.tried_through = 0;
  const bool idle = std::ranges::none_of(jobs, &Job::outstanding);
  if (idle && state.last_ran != kNever && state.last_ran >= state.in_mode_since)
    state.in_mode_since = kLongAgo;
  if (plan.caps_every_dt) state.missed_since_ran = false;
  for (Job& job : jobs) {
    const bool free = job.stage == Stage::kFree;
    if (free) job = {};
    job.latched = job.ready = job.began = job.ended = {};
    if (job.stage != Stage::kDone) std::ranges::fill(Writes(job), HeldWrite{});
    if (!free && job.stage != Stage::kDone && job.stage != Stage::kFailed) continue;
    std::ranges::fill(inputs_.subspan(Number(job) * width_, width_), Value{});
    std::ranges::fill(Unread(job), false);
    std::ranges::fill(Taken(job), Instant{});
    std::ranges::fill(Lapses(job), Lapse::kNone);
    for (std::size_t input = 0; input < plan.signal_inputs.size(); ++input) Latched(job, input) = {};
  }
}

void Task::Name(StateNamer& name, Index miss_limit) {
  auto& [next_instance, last_good, misses_in_a_row, last_ran, trigger_birth, in_mode_since, last_tried,
         tried_through, in_mode, missed_since_ran, outputs_safe] = state;
  name("task.next_instance", next_instance);
  name("task.last_good", last_good);
  name("task.misses_in_a_row", misses_in_a_row);
  name("task.last_ran", last_ran);
  name("task.trigger_birth", trigger_birth);
  name("task.in_mode_since", in_mode_since);
  name("task.last_tried", last_tried);
  name("task.tried_through", tried_through);
  name("task.in_mode", in_mode);
  name("task.missed_since_ran", missed_since_ran);
  if (name.Lacks("task.outputs_safe"))
    outputs_safe = misses_in_a_row >= miss_limit && !plan.channel_outputs.empty();
  name("task.outputs_safe", outputs_safe);

  for (std::int64_t& seen : seen_changes) name("task.seen_changes", seen);
  for (std::uint32_t& marks : kept_marks) name("task.kept_marks", marks);
  std::size_t used = jobs.size();
  while (used > 0 && jobs[used - 1].stage == Stage::kFree) --used;
  for (Job& job : jobs.first(name.Count("task.jobs", used, jobs.size()))) {
    NameJob(name, job);
    name.Values("job.inputs", inputs_.subspan(Number(job) * width_, width_));
    for (std::size_t input = 0; input < plan.signal_inputs.size(); ++input) {
      auto& [birth, updated, rank, ran_on, present, stale, fresh] = Latched(job, input);
      name("input.birth", birth);
      name("input.updated", updated);
      name("input.rank", rank);
      name("input.ran_on", ran_on);
      name("input.present", present);
      name("input.stale", stale);
      name("input.fresh", fresh);
    }
    for (bool& unread : Unread(job)) name("job.unread", unread);
    for (Instant& taken : Taken(job)) name("job.taken", taken);
    for (Lapse& lapse : Lapses(job)) name("job.lapse", lapse);
    for (HeldWrite& write : Writes(job)) {
      auto& [value, due, ran_on] = write;
      name("write.value", value);
      name("write.due", due);
      name("write.ran_on", ran_on);
    }
  }
}

}  // namespace takt
