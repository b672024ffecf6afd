#include "core/kernel/input_latch.h"

#include <algorithm>
#include <utility>

namespace takt {
namespace {

// A trial has one value more than its signal.
void LatchValue(Task& task, Job& job, std::size_t input, const SignalStamp& stamp,
                std::span<const Value> values, bool stale, bool fresh) {
  const auto ran_on = static_cast<std::uint32_t>(stamp.ran_on);
  task.Latched(job, input) = {stamp.birth, stamp.updated, stamp.rank(), ran_on, true, stale, fresh};
  const std::span<Value> latch = task.SignalValues(job, input);
  std::ranges::copy(values.first(latch.size()), latch.begin());
}

void LatchChained(Task& task, Job& job, std::size_t input, const SignalStamp& stamp,
                  std::span<const Value> values) {
  LatchValue(task, job, input, stamp, values, false, true);
  --job.awaited;
}

// The job lacks something that only its cycle gives.
void Lacks(Job& job, Index heard, MissCause cause, Index culprit) {
  if (job.heard == kNoIndex) {
    job.cause = cause;
    job.culprit = culprit;
  }
  job.heard = std::min(job.heard, heard);
}

void PutOnTrial(Job& job, Index heard, MissCause cause, Index culprit) {
  Lacks(job, heard, cause, culprit);
  job.on_trial = true;
}

Index TasksThrough(std::span<const Value> trial) {
  return static_cast<Index>(std::clamp<std::int64_t>(trial.back().integer(), 0, kNoIndex / 2));
}

}  // namespace

void InputLatch::Latch(Task& task, std::int64_t instance, std::optional<MissCause> refusal, Instant birth) {
  if (Job* job = Open(task, instance, birth)) Admit(task, *job, refusal);
}

void InputLatch::LatchOnTrial(Task& task, const SignalInput& trigger) {
  Job* job = Open(task, task.state.next_instance++, state_.now());
  if (job == nullptr) return;
  PutOnTrial(*job, TasksThrough(state_.SlotOf(state_.plan.signals[trigger.signal].trial).values()),
             MissCause::kStale, trigger.signal);
  Admit(task, *job, std::nullopt);
}

// Null if the miss that makes room for it stops the actor.
Job* InputLatch::Open(Task& task, std::int64_t instance, Instant birth) {
  if (task.FreeJob() == nullptr) outputs_.GiveUpOldest(task);
  return state_.ActorOf(task).state.stopped ? nullptr : &jobs_.Open(task, instance, birth);
}

void InputLatch::Admit(Task& task, Job& job, std::optional<MissCause> refusal) {
  if (!state_.node.clock_trusted) {
    outputs_.Fail(task, job, MissCause::kClock);
  } else if (refusal) {
    outputs_.Fail(task, job, *refusal);
  } else if (PassesStep(task, job) && PassesGate(task, job) && LatchReadings(task, job)) {
    std::size_t input = 0;
    while (input < task.plan.signal_inputs.size() && LatchSignal(task, job, input)) ++input;
    std::ranges::transform(task.plan.resumptions, task.Lapses(job).begin(),
                           [this](const Resumption& resumption) { return LapseOf(resumption); });
    if (input == task.plan.signal_inputs.size() && job.awaited == 0) MakeReady(task, job);
  }
  state_.SetTimer(Phase::kDeadline, task, task.NextExpiry());
}

// These four fail the job unless they return true.
bool InputLatch::PassesStep(Task& task, Job& job) {
  if (task.previous != kNoIndex && state_.TaskAt(task.previous).state.last_good != job.instance) {
    const Task::State& previous = state_.TaskAt(task.previous).state;
    if (!task.plan.follows_in_cycle || previous.last_tried != job.instance) {
      outputs_.Fail(task, job, MissCause::kChain);
      return false;
    }
    PutOnTrial(job, previous.tried_through, MissCause::kChain, kNoIndex);
  }
  if (task.plan.channel_inputs.empty() || state_.agenda.lag() <= task.plan.max_output_error) return true;
  outputs_.Fail(task, job, MissCause::kStall);
  return false;
}

bool InputLatch::PassesGate(Task& task, Job& job) {
  if (modes_.AreCurrentFor(task)) {
    if (task.plan.release != Release::kShutdown || modes_.Allow(task)) return true;
    outputs_.Fail(task, job, MissCause::kStopped);
    return false;
  }
  const ModeGate& gate = *task.plan.gate;
  const bool known = modes_.AreKnownFor(task);
  const MissCause cause = known ? MissCause::kStale : MissCause::kJoining;
  const Index heard = gate.in_cycle && (!known || modes_.Allow(task)) ? TrialsOf(gate.signal) : 0;
  if (heard > 0) {
    PutOnTrial(job, heard, cause, gate.signal);
  } else {
    outputs_.Fail(task, job, cause, gate.signal);
  }
  return heard > 0;
}

bool InputLatch::LatchReadings(Task& task, Job& job) {
  job.latched = job.ready = state_.host.Reach(job.start);
  for (std::size_t i = 0; i < task.plan.channel_inputs.size(); ++i) {
    const ChannelInput& input = task.plan.channel_inputs[i];
    const std::optional<Value> reading = state_.devices.Read(input.channel);
    if (!reading && !input.tested()) {
      outputs_.Fail(task, job, MissCause::kDevice, input.channel);
      return false;
    }
    if (input.tested()) task.Unread(job)[i] = !reading;
    task.Readings(job)[i] = reading.value_or(Value{});
    if (!reading) continue;
    const Instant taken = state_.devices.Taken(input.channel);
    if (input.timed()) task.Taken(job)[i] = taken;
    // What an event stands for began with its trigger, whatever else the actor looks at.
    if (task.plan.release != Release::kEvent) job.birth = std::min(job.birth, taken);
  }
  return true;
}

bool InputLatch::LatchSignal(Task& task, Job& job, std::size_t input) {
  const SignalInput& plan = task.plan.signal_inputs[input];
  if (plan.chained) {
    AwaitChained(task, job, input);
    return true;
  }
  const SignalSlot& slot = state_.SlotOf(plan.signal);
  if (plan.own_output) {
    LatchValue(task, job, input, {}, leases_.Sample(slot.plan().note->about), false, false);
    return true;
  }
  const bool stale = job.start >= slot.StaleFrom();
  const bool fresh = std::exchange(task.seen_changes[input], slot.changes()) != slot.changes();
  if (slot.Awaited(plan, job.start) && IsRegular(task.plan)) {
    outputs_.Fail(task, job, MissCause::kJoining, plan.signal);
    return false;
  }
  const bool lacks = stale && plan.stale_slot == kNoIndex;
  if (lacks) {
    if (!plan.in_cycle) {
      outputs_.Fail(task, job, MissCause::kStale, plan.signal);
      return false;
    }
    Lacks(job, TrialsOf(plan.signal), MissCause::kStale, plan.signal);
  }
  const SignalSlot* source = &slot;
  if (plan.in_cycle && (lacks || job.on_trial) && TrialsOf(plan.signal) > 0) {
    const SignalSlot& trial = state_.SlotOf(slot.plan().trial);
    if (trial.stamp().released > slot.stamp().released) source = &trial;
  }
  LatchValue(task, job, input, source->stamp(), source->values(), stale, fresh);
  // Of an output from which nothing is heard, nobody can say that it is driven.
  if (stale && slot.plan().note) task.SignalValues(job, input)[Note::kDriven] = Value::Bool(false);
  return true;
}

void InputLatch::AwaitChained(Task& task, Job& job, std::size_t input) {
  const SignalInput& plan = task.plan.signal_inputs[input];
  const SignalSlot& slot = state_.SlotOf(plan.signal);
  task.Latched(job, input) = {};
  ++job.awaited;
  if (const auto early = slot.FindInstance(job.instance, job.start)) {
    LatchChained(task, job, input, early->stamp, early->values);
  } else if (plan.in_cycle) {
    const auto trial = state_.SlotOf(slot.plan().trial).FindInstance(job.instance, job.start);
    if (!trial) return;
    PutOnTrial(job, TasksThrough(trial->values), MissCause::kChain, plan.signal);
    LatchChained(task, job, input, trial->stamp, trial->values);
  }
}

Index InputLatch::TrialsOf(Index signal) const {
  const SignalSlot& trial = state_.SlotOf(state_.plan.signals[signal].trial);
  return state_.now() < trial.StaleFrom() ? TasksThrough(trial.values()) : 0;
}

Task::Lapse InputLatch::LapseOf(const Resumption& resumption) const {
  const auto lapsed = std::ranges::count_if(resumption.outputs, [this](const Resumption::Fed& fed) {
    if (!fed.by_note) return leases_.Lapsed(fed.channel);
    const SignalSlot& note = state_.SlotOf(state_.plan.channels[fed.channel].note);
    return note.values()[Note::kLapsed].boolean() && note.HeardLately(state_.now());
  });
  if (lapsed == 0) return Task::Lapse::kNone;
  return lapsed == std::ssize(resumption.outputs) ? Task::Lapse::kAll : Task::Lapse::kSome;
}

void InputLatch::OfferChained(Task& task, Index input, const SignalStamp& stamp,
                              std::span<const Value> values, bool trial) {
  const Index signal = task.plan.signal_inputs[input].signal;
  const SignalSlot& slot = state_.SlotOf(signal);
  for (Job& job : task.jobs) {
    if (job.stage != Stage::kWaiting || task.Latched(job, input).present) continue;
    if (!slot.BelongsTo(stamp, job.instance, job.start)) continue;
    if (trial) PutOnTrial(job, TasksThrough(values), MissCause::kChain, signal);
    LatchChained(task, job, input, stamp, values);
    job.ready = std::max(job.latched, state_.now());
    if (job.awaited == 0) MakeReady(task, job);
  }
}

void InputLatch::MakeReady(Task& task, Job& job) {
  Instant inherited = kNever;
  for (std::size_t i = 0; i < task.plan.signal_inputs.size(); ++i) {
    const bool gives_birth =
        task.plan.birth_from != kNoIndex ? i == task.plan.birth_from : task.plan.signal_inputs[i].chained;
    if (gives_birth) inherited = std::min(inherited, task.Latched(job, i).birth);
  }
  if (inherited != kNever) job.birth = inherited;
  // Under a deadline no value may depend on when the chain got here. Without one that is the point.
  if (!task.plan.deadline) job.now = state_.now();
  if (job.heard < task.plan.cycle) job.on_trial = true;
  if (!job.on_trial) job.culprit = kNoIndex;
  job.stage.Take(JobEvent::kInputsComplete);

  for (Job& older : task.jobs) {
    if (task.plan.release == Release::kEvent || older.order >= job.order) continue;
    if (older.stage == Stage::kWaiting || older.stage == Stage::kReady) outputs_.FailUnfinished(task, older);
  }
  bodies_.DispatchNext(state_.ActorOf(task));
}

}  // namespace takt
