// From a release to the start of its body.
#include <algorithm>
#include <utility>

#include "core/kernel/automata.h"
#include "core/plan/grid.h"

namespace takt {

// The release waits for its phase, so that it sees everything else that takes effect at this instant.
void Automata::Trigger(Task& task, Instant birth) {
  if (agenda_.now() >= node_.end) return;
  task.state.trigger_birth = std::min(task.state.trigger_birth, birth);
  SetTimer(Phase::kRelease, task, agenda_.now());
}

void Automata::ReleaseIfTriggered(Task& task) {
  if (task.state.trigger_birth != kNever) ReleaseDue(task);
}

void Automata::ReleaseDue(Task& task) {
  if (task.plan.release == Release::kPeriodic || task.plan.release == Release::kMember) {
    ReleaseOnGrid(task);
    return;
  }
  SetTimer(Phase::kRelease, task, kNever);
  if (task.plan.release != Release::kEvent) {
    Latch(task, 0, std::nullopt, agenda_.now());
    return;
  }
  Instant birth = std::exchange(task.state.trigger_birth, kNever);
  if (birth == kNever) birth = agenda_.now();  // an alarm, not a trigger
  if (EnterRelease(task, 0)) Latch(task, task.state.next_instance++, std::nullopt, birth);
}

void Automata::ReleaseOnGrid(Task& task) {
  const Grid grid{task.plan.period, task.plan.offset};
  const std::int64_t instance = task.state.next_instance;
  const Instant start = agenda_.now();
  // After a stall, the instances whose time is up are counted in one go, and none of them is run.
  const Instant hopeless = agenda_.times().told - task.plan.expiry.value_or(task.plan.period);
  const std::int64_t lost =
      start > hopeless ? 0 : grid.FirstFrom(std::min(hopeless + Duration{1}, node_.end)) - instance;
  task.state.next_instance += std::max<std::int64_t>(lost, 1);
  const Instant next = grid.Start(task.state.next_instance);
  SetTimer(Phase::kRelease, task, next < node_.end ? next : kNever);

  if (start >= node_.end || !EnterRelease(task, instance)) return;
  if (lost > 0) {
    CountMiss(task, {task.index, MissCause::kStall, kNoIndex, {}, instance, start, lost}, true);
    return;
  }
  std::optional<MissCause> refusal;
  if (node_.visited.VisitedBeforeStep(start)) {
    refusal = MissCause::kClock;
  } else if (task.plan.release == Release::kMember && !TransactionOf(task).sync.Permits(start)) {
    refusal = MissCause::kSync;
  } else if (node_.clock_trusted) {
    node_.visited.Visit(start);
  }
  Latch(task, instance, refusal, start);
}

void Automata::StartOnArrival(Index local, SyncWatch::Instance instance) {
  if (agenda_.now() >= node_.end) return;
  for (const Index member : transactions_[local].members) {
    Task& task = tasks_[member];
    if (!EnterRelease(task, instance.number)) continue;
    Latch(task, instance.number, instance.permitted ? std::nullopt : std::optional(MissCause::kSync),
          agenda_.now());
  }
}

bool Automata::ModeAllows(const Task& task) {
  if (!task.plan.gate) return true;
  const SignalSlot& mode = SlotOf(task.plan.gate->signal);
  if (mode.changes() == 0 && mode.stamp().effect == kLongAgo) return false;  // a late starter has to be told
  const std::vector<std::int64_t>& modes = task.plan.gate->modes;
  return std::ranges::find(modes, mode.values().front().integer()) != modes.end();
}

bool Automata::IsActive(const Task& task) {
  const Actor::State& actor = ActorOf(task).state;
  return !actor.stopped && agenda_.now() >= actor.active_from && agenda_.now() < node_.end &&
         ModeAllows(task);
}

// Whether there is a release at all. One that there is may still be missed.
bool Automata::EnterRelease(Task& task, std::int64_t instance) {
  if (Replica* replica = ReplicaOf(ActorOf(task)); replica != nullptr && replica->told_to_stop())
    replica->SendWord(host_, agenda_.now());
  if (!ModeAllows(task)) {
    // Its peers may know of a switch that it has not heard of.
    if (!ActorOf(task).plan.replicas.empty() && !ModeIsCurrent(*task.plan.gate))
      ReplicaMissed(task, agenda_.now(), false);
    return false;
  }
  // Until the clock is trusted for the first time no actor has been activated, and its releases are missed.
  if (IsActive(task) || (!node_.clock_trusted && !ActorOf(task).state.stopped)) return true;
  Tally(task, {task.plan.transaction, true, MissCause::kStopped, instance, agenda_.now(), {}, 1});
  return false;
}

void Automata::Latch(Task& task, std::int64_t instance, std::optional<MissCause> refusal, Instant birth) {
  const Instant start = agenda_.now();
  Job* job = task.FreeJob();
  if (job == nullptr) {
    CountMiss(task, {task.index, MissCause::kOverflow, kNoIndex, {}, instance, start, 1}, true);
    return;
  }
  ++node_.outstanding;
  *job = {.stage = Job::Stage::kWaiting,
          .instance = instance,
          .order = ++ActorOf(task).state.releases,
          .start = start,
          .expiry = task.plan.expiry ? start + *task.plan.expiry : kNever,
          .birth = birth,
          .now = start};
  if (!node_.clock_trusted) {
    Fail(task, *job, MissCause::kClock);
  } else if (refusal) {
    Fail(task, *job, *refusal);
  } else if (task.previous != kNoIndex && TaskAt(task.previous).state.last_good != instance) {
    Fail(task, *job, MissCause::kChain);
  } else if (!task.plan.channel_inputs.empty() && agenda_.lag() > task.plan.max_output_error) {
    Fail(task, *job, MissCause::kStall);
  } else if (task.plan.gate && !ModeIsCurrent(*task.plan.gate)) {
    Fail(task, *job, MissCause::kStale, task.plan.gate->signal);
  } else {
    LatchInputs(task, *job);
  }
  SetTimer(Phase::kDeadline, task, task.NextExpiry());
}

// Without this period's mode, running on in the last one could drive a plant from two modes at once.
bool Automata::ModeIsCurrent(const ModeGate& gate) {
  const SignalSlot& mode = SlotOf(gate.signal);
  return agenda_.now() < mode.stamp().effect + plan_.tasks[mode.plan().producers.front()].period;
}

void Automata::LatchInputs(Task& task, Job& job) {
  job.latched = job.ready = host_.Reach(job.start);
  for (std::size_t i = 0; i < task.plan.channel_inputs.size(); ++i) {
    const Index channel = task.plan.channel_inputs[i].channel;
    const std::optional<Value> reading = devices_.Read(channel);
    if (!reading) {
      Fail(task, job, MissCause::kDevice, channel);
      return;
    }
    task.Readings(job)[i] = *reading;
  }
  for (std::size_t i = 0; i < task.plan.signal_inputs.size(); ++i) {
    const SignalInput& input = task.plan.signal_inputs[i];
    const SignalSlot& slot = SlotOf(input.signal);
    if (input.chained) {
      task.Latched(job, i) = {};
      ++job.awaited;
      if (const auto early = slot.FindInstance(job.instance, job.start))
        LatchChained(task, job, i, early->stamp, early->values);
      continue;
    }
    const bool stale = job.start >= slot.StaleFrom();
    const bool fresh = std::exchange(task.seen_changes[i], slot.changes()) != slot.changes();
    if (slot.Awaited(input, job.start) && task.plan.release != Release::kStartup &&
        task.plan.release != Release::kShutdown) {
      Fail(task, job, MissCause::kJoining, input.signal);
      return;
    }
    if (stale && input.stale_slot == kNoIndex) {
      Fail(task, job, MissCause::kStale, input.signal);
      return;
    }
    task.Latched(job, i) = {
        slot.stamp().birth, slot.stamp().updated, slot.stamp().rank(), true, stale, fresh};
    std::ranges::copy(slot.values(), task.SignalValues(job, i).begin());
  }
  if (job.awaited == 0) MakeReady(task, job);
}

void Automata::LatchChained(Task& task, Job& job, std::size_t input, const SignalStamp& stamp,
                            std::span<const Value> values) {
  task.Latched(job, input) = {stamp.birth, stamp.updated, stamp.rank(), true, false, true};
  std::ranges::copy(values, task.SignalValues(job, input).begin());
  --job.awaited;
}

void Automata::MakeReady(Task& task, Job& job) {
  Instant inherited = kNever;
  for (std::size_t i = 0; i < task.plan.signal_inputs.size(); ++i) {
    const bool gives_birth =
        task.plan.birth_from != kNoIndex ? i == task.plan.birth_from : task.plan.signal_inputs[i].chained;
    if (gives_birth) inherited = std::min(inherited, task.Latched(job, i).birth);
  }
  if (inherited != kNever) job.birth = inherited;
  // Under a deadline no value may depend on when the chain got here. Without one that is the point.
  if (!task.plan.deadline) job.now = agenda_.now();
  job.stage = Job::Stage::kReady;

  for (Job& older : task.jobs) {
    if (task.plan.release == Release::kEvent || older.order >= job.order) continue;
    if (older.stage == Job::Stage::kWaiting || older.stage == Job::Stage::kReady) FailUnfinished(task, older);
  }
  DispatchNext(ActorOf(task));
}

void Automata::DispatchNext(Actor& actor) {
  if (actor.state.running_task != kNoIndex) return;
  Task* task = nullptr;
  Job* oldest = nullptr;
  for (const Index index : actor.plan.tasks) {
    for (Job& job : TaskAt(index).jobs) {
      if (job.stage != Job::Stage::kReady || (oldest != nullptr && oldest->order < job.order)) continue;
      task = &TaskAt(index);
      oldest = &job;
    }
  }
  if (Replica* replica = ReplicaOf(actor); replica != nullptr && !ReplicaMayRun(*replica, oldest)) return;
  if (oldest == nullptr) return;
  const Instant last_ran = task->state.last_ran;
  oldest->dt = last_ran == kNever ? task->plan.period
                                  : std::clamp(oldest->now - last_ran, Duration::zero(), task->plan.max_dt);
  oldest->stage = Job::Stage::kRunning;
  actor.Prepare(oldest->start);
  actor.state.running_task = task->index;
  actor.state.running_job = task->Number(*oldest);
  host_.Dispatch(task->index);
}

}  // namespace takt
