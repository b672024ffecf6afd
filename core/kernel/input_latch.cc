#include "core/kernel/input_latch.h"

#include <algorithm>
#include <utility>

namespace takt {
namespace {

void LatchChained(Task& task, Job& job, std::size_t input, const SignalStamp& stamp,
                  std::span<const Value> values) {
  task.Latched(job, input) = {stamp.birth, stamp.updated, stamp.rank(), true, false, true};
  std::ranges::copy(values, task.SignalValues(job, input).begin());
  --job.awaited;
}

}  // namespace

void InputLatch::Latch(Task& task, std::int64_t instance, std::optional<MissCause> refusal, Instant birth) {
  Job* job = jobs_.Open(task, instance, birth);
  if (job == nullptr) {
    misses_.CountRefused(task, MissCause::kOverflow, instance);
    return;
  }
  if (!state_.node.clock_trusted) {
    outputs_.Fail(task, *job, MissCause::kClock);
  } else if (refusal) {
    outputs_.Fail(task, *job, *refusal);
  } else if (task.previous != kNoIndex && state_.TaskAt(task.previous).state.last_good != instance) {
    outputs_.Fail(task, *job, MissCause::kChain);
  } else if (!task.plan.channel_inputs.empty() && state_.agenda.lag() > task.plan.max_output_error) {
    outputs_.Fail(task, *job, MissCause::kStall);
  } else if (!modes_.AreCurrentFor(task)) {
    outputs_.Fail(task, *job, MissCause::kStale, task.plan.gate->signal);
  } else {
    LatchInputs(task, *job);
  }
  state_.SetTimer(Phase::kDeadline, task, task.NextExpiry());
}

void InputLatch::LatchInputs(Task& task, Job& job) {
  job.latched = job.ready = state_.host.Reach(job.start);
  for (std::size_t i = 0; i < task.plan.channel_inputs.size(); ++i) {
    const Index channel = task.plan.channel_inputs[i].channel;
    const std::optional<Value> reading = state_.devices.Read(channel);
    if (!reading) {
      outputs_.Fail(task, job, MissCause::kDevice, channel);
      return;
    }
    task.Readings(job)[i] = *reading;
  }
  for (std::size_t i = 0; i < task.plan.signal_inputs.size(); ++i) {
    const SignalInput& input = task.plan.signal_inputs[i];
    const SignalSlot& slot = state_.SlotOf(input.signal);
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
      outputs_.Fail(task, job, MissCause::kJoining, input.signal);
      return;
    }
    if (stale && input.stale_slot == kNoIndex) {
      outputs_.Fail(task, job, MissCause::kStale, input.signal);
      return;
    }
    task.Latched(job, i) = {
        slot.stamp().birth, slot.stamp().updated, slot.stamp().rank(), true, stale, fresh};
    std::ranges::copy(slot.values(), task.SignalValues(job, i).begin());
  }
  if (job.awaited == 0) MakeReady(task, job);
}

void InputLatch::OfferChained(Task& task, Index input, const SignalStamp& stamp,
                              std::span<const Value> values) {
  const SignalSlot& slot = state_.SlotOf(task.plan.signal_inputs[input].signal);
  for (Job& job : task.jobs) {
    if (job.stage != Stage::kWaiting || task.Latched(job, input).present) continue;
    if (!slot.BelongsTo(stamp, job.instance, job.start)) continue;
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
  job.stage.Take(JobEvent::kInputsComplete);

  for (Job& older : task.jobs) {
    if (task.plan.release == Release::kEvent || older.order >= job.order) continue;
    if (older.stage == Stage::kWaiting || older.stage == Stage::kReady) outputs_.FailUnfinished(task, older);
  }
  bodies_.DispatchNext(state_.ActorOf(task));
}

}  // namespace takt
