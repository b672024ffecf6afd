#include "core/kernel/miss_policy.h"

#include <algorithm>

namespace takt {

void MissPolicy::CountGood(Task& task, const Job& job) {
  Actor& actor = state_.ActorOf(task);
  state_.host.Report(event::Completed{task.index, job.instance, job.start, job.latched, job.ready, job.began,
                                      job.ended, state_.now()});
  jobs_.EndInstance(task, job);
  leases_.Completed(task, job);
  task.state.misses_in_a_row = 0;
  task.state.last_good = job.instance;
  actor.state.has_completed = true;
  if (task.last_step && task.plan.release == Release::kStartup) actor.state.started_up = true;
  ending_.StepEnded(task);
}

void MissPolicy::CountMissed(Task& task, const Job& job) {
  Count(task, &job, {task.index, job.cause, job.culprit, job.fault, job.instance, job.start, 1, state_.now()},
        true);
}

void MissPolicy::CountRefused(Task& task, MissCause cause, std::int64_t instance, std::int64_t count) {
  Count(task, nullptr, {task.index, cause, kNoIndex, {}, instance, state_.now(), count, state_.now()}, true);
}

void MissPolicy::CountBetweenReleases(Task& task, MissCause cause, Index culprit) {
  Count(task, nullptr,
        {task.index, cause, culprit, {}, task.state.next_instance, state_.now(), 1, state_.now()}, false);
}

void MissPolicy::CountSilence(Task& task) {
  state_.SetTimer(Phase::kSilence, task, kNever);
  if (!activation_.IsActive(task)) return;
  const auto trigger = std::ranges::find_if(task.plan.signal_inputs, [this](const SignalInput& input) {
    return input.triggers && state_.now() >= state_.SlotOf(input.signal).StaleFrom();
  });
  if (trigger == task.plan.signal_inputs.end()) return;
  task.state.misses_in_a_row =
      std::max<std::int64_t>(task.state.misses_in_a_row, state_.ActorOf(task).plan.miss_limit - 1);
  // A write that is still to come would take a lease that nothing ends.
  for (Job& job : task.jobs) job.muted = job.outstanding();
  CountBetweenReleases(task, MissCause::kStale, trigger->signal);
}

void MissPolicy::Count(Task& task, const Job* job, const event::Missed& missed, bool ends_instance) {
  Actor& actor = state_.ActorOf(task);
  task.state.misses_in_a_row += missed.count;
  task.state.missed_since_ran = true;
  // Its inputs may come from actors that have only just begun with the same mode.
  const bool entering = task.state.in_mode_since > kOrigin &&
                        (task.state.last_ran == kNever || task.state.last_ran < task.state.in_mode_since) &&
                        (missed.cause == MissCause::kStale || missed.cause == MissCause::kChain);
  const bool excused = entering || (!actor.state.has_completed &&
                                    RowOf(missed.cause).at_start == MissCauseRow::AtStart::kExcused);
  const bool in_charge = !state_.node.shutting_down && modes_.Allow(task);
  const bool starting = in_charge && task.plan.release == Release::kStartup;
  const bool postponed =
      starting && task.plan.gate && !BlamesAChannel(missed.cause) && missed.culprit == task.plan.gate->signal;
  const bool stops = !postponed && (starting || (in_charge && actor.plan.stop_on_miss && !excused));
  const bool goes_safe = !stops && leases_.Missed(task, job, missed);

  state_.host.Report(missed);
  if (ends_instance) jobs_.MissInstances(task, missed.cause, missed.instance, missed.start, missed.count);
  if (goes_safe) leases_.Announce(task);
  if (stops) activation_.Stop(actor);
  if (postponed) activation_.Postpone(actor);
  if (ends_instance) {
    replicas_.Missed(task, missed.start + (missed.count - 1) * task.plan.period,
                     missed.cause == MissCause::kReplica);
  }
  ending_.StepEnded(task);
}

}  // namespace takt
