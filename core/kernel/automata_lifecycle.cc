// Starting, stopping, modes and the clock.
#include <algorithm>

#include "core/kernel/automata.h"
#include "core/plan/grid.h"

namespace takt {
namespace {

// How long EndAt waits for outstanding jobs.
constexpr Duration kLongestDrain = std::chrono::seconds(2);

}  // namespace

void Automata::On(const stimulus::ClockStepped& step) {
  Agenda::Times& times = agenda_.times();
  const Instant now = times.told;
  times = {now, now, now - Duration{1}};
  node_.pause = std::max(node_.pause, now);
  Notify(NoticeKind::kClockStepped, kNoIndex, Value::Time(step.by));
  node_.visited.ClockStepped();
  devices_.ForgetReadings();
  for (Index local = 0; local < signals_.size(); ++local) {
    signals_[local].ClockStepped(now, step.by);
    agenda_.Set(Phase::kEffect, local, signals_[local].NextEffect());
  }
  for (Index local = 0; local < transactions_.size(); ++local) {
    transactions_[local].sync.ClockStepped(now, step.by);
    agenda_.Set(Phase::kArrivalStart, local, transactions_[local].sync.Overdue());
  }
  for (Task& task : tasks_) task.state.last_ran = kNever;
  for (Actor& actor : actors_) {
    actor.state.parameters_from = kLongAgo;
    if (actor.state.started_up) actor.state.active_from = std::min(actor.state.active_from, now);
  }
  Interrupt();
  for (Actor& actor : actors_) {
    JoinGrid(actor);
    JoinReplicas(actor);
  }
}

void Automata::On(const stimulus::ClockTrust& trust) {
  CatchUpTo(agenda_.times().told);
  if (trust.trusted == node_.clock_trusted || node_.shutting_down) return;
  node_.clock_trusted = trust.trusted;
  if (!trust.trusted) {
    Interrupt();
    return;
  }
  for (Actor& actor : actors_) {
    if (actor.state.active_from == kNever && !actor.state.stopped) Activate(actor);
  }
}

void Automata::On(const stimulus::SetRunning& set) {
  if (!local_.actors.Has(set.actor)) return;
  CatchUpTo(agenda_.times().told);
  Actor& actor = actors_[local_.actors.local(set.actor)];
  if (Replica* replica = ReplicaOf(actor)) replica->Told(set.running);
  if (node_.shutting_down || set.running != actor.state.stopped) return;
  if (!set.running) {
    Stop(actor);
    return;
  }
  actor.state.stopped = false;
  actor.state.restarts = true;
  for (const Index index : actor.plan.tasks) {
    TaskAt(index).state.last_ran = kNever;
    TaskAt(index).state.misses_in_a_row = 0;
  }
  Notify(NoticeKind::kActorStarted, set.actor);
  Activate(actor);
  JoinReplicas(actor);
}

void Automata::On(const stimulus::EndAt& end) {
  if (node_.shutting_down) return;
  node_.end = end.at;
  agenda_.Set(Phase::kEnd, 0, end.at);
}

void Automata::On(const stimulus::Shutdown& /*shutdown*/) {
  CatchUpTo(agenda_.times().told);
  BeginShutdown();
}

// Plans the start-up sequence, which waits for a trusted clock, and what follows it.
void Automata::Activate(Actor& actor) {
  Instant begin = std::max({agenda_.now(), agenda_.times().done + Duration{1}, kOrigin});
  actor.state.started_up = actor.plan.startup == Duration::zero();
  actor.state.active_from = kNever;
  if (node_.clock_trusted) {
    const TaskPlan& first = plan_.tasks[actor.plan.tasks.front()];
    if (first.release == Release::kPeriodic && !actor.state.started_up) {
      const Grid grid{first.period, actor.plan.offset};
      begin = grid.Start(grid.FirstFrom(begin));
    }
    actor.state.active_from = begin + actor.plan.startup;
    for (const Index index : actor.plan.tasks) {
      Task& task = TaskAt(index);
      if (task.plan.release != Release::kStartup) continue;
      task.state.last_good = -1;
      SetTimer(Phase::kRelease, task, begin + task.plan.offset);
    }
  }
  JoinGrid(actor);
}

// A sequence is joined at its first step, so all of an actor's steps take the same instance.
void Automata::JoinGrid(Actor& actor) {
  if (node_.shutting_down) return;
  Instant from = std::max(agenda_.now(), agenda_.times().done + Duration{1});
  for (const Index index : actor.plan.tasks) {
    Task& task = TaskAt(index);
    WatchTriggers(task);
    if (task.plan.release == Release::kPeriodic) {
      if (actor.state.active_from != kNever) from = std::max(from, actor.state.active_from);
    } else if (task.plan.release != Release::kMember ||
               plan_.transactions[task.plan.transaction].on_arrival) {
      continue;
    }
    task.state.next_instance = Grid{task.plan.period, actor.plan.offset}.FirstFrom(from);
    SetTimer(Phase::kRelease, task, Grid{task.plan.period, task.plan.offset}.Start(task.state.next_instance));
  }
}

void Automata::Stop(Actor& actor) {
  if (actor.state.stopped) return;
  actor.state.stopped = true;
  DropJobs(actor, MissCause::kStopped);
  for (const Index index : actor.plan.tasks) {
    if (!ModeAllows(TaskAt(index))) continue;
    for (const Output& output : plan_.tasks[index].channel_outputs) {
      const auto drives_it = [&](Index earlier) {
        const std::vector<Output>& outputs = plan_.tasks[earlier].channel_outputs;
        return earlier < index && ModeAllows(TaskAt(earlier)) &&
               std::ranges::count(outputs, output.target, &Output::target) > 0;
      };
      if (std::ranges::none_of(actor.plan.tasks, drives_it))
        devices_.WriteSafe(output.target, Reason::kSafe, index);
    }
  }
  Notify(NoticeKind::kActorStopped, plan_.tasks[actor.plan.tasks.front()].actor);
}

// Only a clock that fails makes a dropped job a miss of its actor's.
void Automata::DropJobs(Actor& actor, std::optional<MissCause> cause) {
  for (const Index index : actor.plan.tasks) {
    Task& task = TaskAt(index);
    if (task.plan.release != Release::kPeriodic && task.plan.release != Release::kMember) {
      task.state.trigger_birth = kNever;
      SetTimer(Phase::kRelease, task, kNever);
    }
    for (Job& job : task.jobs) {
      if (!job.outstanding()) continue;
      Retire(task, job);
      if (cause == MissCause::kClock) {
        host_.Report(event::Missed{task.index, MissCause::kClock, kNoIndex, {}, job.instance, job.start, 1});
      }
      if (cause == MissCause::kClock) ReplicaMissed(task, std::min(job.start, agenda_.now()), false);
      if (cause) Tally(task, {task.plan.transaction, true, *cause, job.instance, job.start, {}, 1});
    }
  }
}

// The clock has failed: nothing that was planned by it may be carried out.
void Automata::Interrupt() {
  if (node_.shutting_down) {
    Finish();
    return;
  }
  for (const Index channel : local_.channels) {
    if (plan_.channels[channel].driven) devices_.WriteSafe(channel, Reason::kSafe, kNoIndex);
  }
  for (Actor& actor : actors_) {
    DropJobs(actor, MissCause::kClock);
    if (actor.state.stopped || actor.state.active_from == kNever) continue;
    if (actor.plan.stop_on_miss && actor.state.has_completed) {
      Stop(actor);
    } else if (!actor.state.started_up) {
      actor.state.restarts = true;
      Activate(actor);
    }
  }
}

void Automata::MakeSafe(const Task& task, Reason reason) {
  for (const Output& output : task.plan.channel_outputs)
    devices_.WriteSafe(output.target, reason, task.index);
}

// The actors of the mode that ended stop here, and each channel that the new mode does not drive goes safe.
void Automata::ModeTookEffect(Index signal) {
  const auto driven = [this](Index channel) {
    return std::ranges::any_of(tasks_, [&](const Task& task) {
      return ModeAllows(task) && !ActorOf(task).state.stopped &&
             std::ranges::find(task.plan.channel_outputs, channel, &Output::target) !=
                 task.plan.channel_outputs.end();
    });
  };
  for (Task& task : tasks_) {
    if (!task.plan.gate || task.plan.gate->signal != signal) continue;
    const bool was_in_mode = std::exchange(task.state.in_mode, ModeAllows(task));
    if (was_in_mode == task.state.in_mode) continue;
    task.state.last_ran = kNever;
    task.state.misses_in_a_row = 0;
    if (task.state.in_mode) {
      WatchTriggers(task);
      continue;
    }
    DropJobs(ActorOf(task), MissCause::kStopped);
    for (const Output& output : task.plan.channel_outputs) {
      if (!driven(output.target)) devices_.WriteSafe(output.target, Reason::kSafe, task.index);
    }
  }
}

void Automata::StepEnded(const Task& task, bool missed) {
  if (!task.last_step) return;
  if (task.plan.release == Release::kStartup && !missed) ActorOf(task).state.started_up = true;
  if (task.plan.release != Release::kShutdown) return;
  // The last step's own writes stand for the rest of the shutdown, if that goes on.
  if (--node_.sequences_left == 0) agenda_.Set(Phase::kEnd, 0, agenda_.now());
}

void Automata::EndDue() {
  if (node_.shutting_down) {
    Finish();
  } else if (node_.outstanding > 0 && agenda_.now() < node_.end + kLongestDrain) {
    agenda_.Set(Phase::kEnd, 0, node_.end + kLongestDrain);
  } else {
    BeginShutdown();
  }
}

void Automata::EndIfDrained() {
  if (agenda_.Passed(node_.end) && node_.outstanding == 0) BeginShutdown();
}

void Automata::BeginShutdown() {
  if (node_.shutting_down) return;
  node_.shutting_down = true;
  node_.pause = kNever;
  node_.end = std::min(node_.end, agenda_.now());
  agenda_.Set(Phase::kEnd, 0, kNever);
  std::fill(in_use_.begin(), in_use_.end(), false);
  for (Actor& actor : actors_) {
    DropJobs(actor, std::nullopt);
    if (actor.state.stopped || !node_.clock_trusted || actor.state.active_from == kNever) continue;
    for (const Index index : actor.plan.tasks) {
      const Task& task = TaskAt(index);
      if (task.plan.release != Release::kShutdown) continue;
      SetTimer(Phase::kRelease, task, agenda_.now() + task.plan.offset);
      if (task.last_step) ++node_.sequences_left;
      for (const Output& output : task.plan.channel_outputs)
        in_use_[local_.channels.local(output.target)] = true;
    }
  }
  if (node_.sequences_left == 0) {
    Finish();
    return;
  }
  for (const Index channel : local_.channels) {
    devices_.DropScheduled(channel);
    if (plan_.channels[channel].driven && !in_use_[local_.channels.local(channel)]) {
      devices_.WriteSafe(channel, Reason::kLifecycle, kNoIndex);
    }
  }
  devices_.Flush();
}

void Automata::Finish() {
  for (const Index channel : local_.channels) {
    if (plan_.channels[channel].driven) devices_.WriteSafe(channel, Reason::kLifecycle, kNoIndex);
  }
  devices_.Flush();
  node_.finished = true;
}

}  // namespace takt
