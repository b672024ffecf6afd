// Values on their way from producers to readers.
#include <algorithm>

#include "core/kernel/automata.h"

namespace takt {
namespace {

SignalStamp Shifted(SignalStamp stamp, Duration by) {
  stamp.released += by;
  stamp.birth += by;
  stamp.updated += by;
  if (!stamp.immediate()) stamp.effect += by;
  return stamp;
}

}  // namespace

void Automata::On(const stimulus::Signal& signal) {
  if (!Reads(signal.signal)) {
    if (signal.signal < plan_.signals.size() && plan_.signals[signal.signal].state_of != kNoIndex)
      HearReplica(signal);
    return;
  }
  CatchUpTo(signal.arrived);
  const Index local = local_.signals.local(signal.signal);
  SignalSlot& slot = signals_[local];
  if (signal.values.size() != slot.values().size()) return;

  SignalSlot::Version version{signal.stamp, slot.RankOf(signal.stamp),
                              slot.plan().replicated && produces_[local]};
  const Duration ahead = signal.sent - signal.arrived;
  const Duration tolerated = 2 * plan_.clock.max_offset;
  const Index transaction = slot.plan().transaction;
  if (plan_.unsynchronised && (transaction == kNoIndex || plan_.transactions[transaction].on_arrival)) {
    // The sender's clock is its own, so its instants are taken relative to the frame's arrival.
    if (std::chrono::abs(ahead) > tolerated) version.stamp = Shifted(signal.stamp, -ahead);
    if (agenda_.now() >= slot.StaleFrom()) slot.ForgetOrder();
  } else if (ahead > tolerated) {
    Notify(NoticeKind::kFromTheFuture, signal.signal, Value::Time(ahead));
    return;
  }

  if (slot.IsNew(version.rank)) {
    const SignalStamp& stamp = version.stamp;
    host_.Report(event::Arrived{signal.signal, agenda_.Passed(stamp.effect), stamp.instance, stamp.released,
                                signal.sent, signal.arrived});
  }
  Offer(local, version, signal.values);
}

// Members of the producer's transaction get a value at once; for everyone else it waits for its instant.
void Automata::Offer(Index local, const SignalSlot::Version& version, std::span<const Value> values) {
  SignalSlot& slot = signals_[local];
  for (const Reader& reader : signal_readers_[local]) {
    Task& task = tasks_[reader.task];
    if (!task.plan.signal_inputs[reader.input].chained) continue;
    for (Job& job : task.jobs) {
      if (job.stage != Job::Stage::kWaiting || task.Latched(job, reader.input).present) continue;
      if (!slot.BelongsTo(version.stamp, job.instance, job.start)) continue;
      LatchChained(task, job, reader.input, version.stamp, values);
      job.ready = std::max(job.latched, agenda_.now());
      if (job.awaited == 0) MakeReady(task, job);
    }
  }

  if (!slot.IsNew(version.rank)) {
    if (slot.plan().replicated) CompareCopies(local, version, values);
    return;
  }
  const bool scheduled = slot.plan().scheduled;
  if (scheduled) slot.Remember(version.rank);
  const bool late = agenda_.Passed(version.stamp.effect);
  if (late && scheduled) {
    MissReaders(local, MissCause::kLate);
  } else if (late || version.stamp.immediate()) {
    TakeEffect(local, version, values);
  } else if (slot.waiting().full()) {
    Notify(NoticeKind::kSignalQueueFull, local_.signals.global(local));
    MissReaders(local, MissCause::kOverflow);
  } else {
    slot.waiting().Insert(version, values);
    agenda_.Set(Phase::kEffect, local, slot.NextEffect());
  }
}

void Automata::TakeWaiting(Index local) {
  SignalSlot& slot = signals_[local];
  const SignalSlot::Version& version = slot.waiting().heads().front();
  if (slot.plan().scheduled || slot.Supersedes(version.rank))
    TakeEffect(local, version, slot.waiting().row(0));
  slot.waiting().RemoveFirst();
  agenda_.Set(Phase::kEffect, local, slot.NextEffect());
}

void Automata::TakeEffect(Index local, const SignalSlot::Version& version, std::span<const Value> values) {
  SignalSlot& slot = signals_[local];
  for (const Reader& reader : signal_readers_[local]) {
    // A second value within one instant must not hide the first from an actor that it triggered.
    Task& task = tasks_[reader.task];
    if (task.plan.signal_inputs[reader.input].triggers && task.seen_changes[reader.input] != slot.changes()) {
      ReleaseIfTriggered(task);
    }
  }
  const Instant now = agenda_.now();
  const Index signal = local_.signals.global(local);
  slot.Apply(version, values, now);
  if (is_mode_[local]) ModeTookEffect(signal);
  host_.Report(event::TookEffect{signal, version.own, now, version.stamp});
  for (Index variable = 0; version.own && variable < values.size(); ++variable) {
    host_.Report(event::Published{signal, variable, now, values[variable]});
  }
  for (const Reader& reader : signal_readers_[local]) {
    Task& task = tasks_[reader.task];
    if (!task.plan.signal_inputs[reader.input].triggers) continue;
    Trigger(task, version.stamp.birth);
    WatchTriggers(task);
  }
}

void Automata::MissReaders(Index local, MissCause cause) {
  for (const Reader& reader : signal_readers_[local]) {
    Task& task = tasks_[reader.task];
    if (IsActive(task)) CountMissNow(task, cause, local_.signals.global(local));
  }
}

// An event actor whose triggers fall silent is never released, and would leave its last command in force.
void Automata::WatchTriggers(Task& task) {
  if (task.plan.release != Release::kEvent || task.plan.channel_outputs.empty()) return;
  if (std::ranges::any_of(task.plan.channel_inputs, &ChannelInput::triggers)) return;
  Instant silent = agenda_.now() + Duration{1};
  for (const SignalInput& input : task.plan.signal_inputs) {
    if (input.triggers) silent = std::max(silent, SlotOf(input.signal).StaleFrom());
  }
  SetTimer(Phase::kSilence, task, silent);
}

void Automata::MissSilentTriggers(Task& task) {
  SetTimer(Phase::kSilence, task, kNever);
  if (!IsActive(task)) return;
  const auto trigger = std::ranges::find_if(task.plan.signal_inputs, &SignalInput::triggers);
  task.state.misses_in_a_row =
      std::max<std::int64_t>(task.state.misses_in_a_row, ActorOf(task).plan.miss_limit - 1);
  CountMissNow(task, MissCause::kStale, trigger->signal);
}

}  // namespace takt
