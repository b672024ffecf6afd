#include "core/kernel/signals.h"

#include <algorithm>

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

Signals::Signals(KernelState& state, Replicas& replicas, ReleaseTimers& timers, ModeSwitches& modes,
                 Activation& activation, MissPolicy& misses, InputLatch& inputs, Releases& releases)
    : state_(state),
      replicas_(replicas),
      timers_(timers),
      modes_(modes),
      activation_(activation),
      misses_(misses),
      inputs_(inputs),
      releases_(releases),
      readers_(state.signals.size()),
      produced_here_(state.signals.size()) {
  const Subset& signals = state.local.signals;
  for (Task& task : state.tasks) {
    for (Index input = 0; input < task.plan.signal_inputs.size(); ++input) {
      const SignalInput& read = task.plan.signal_inputs[input];
      readers_[signals.local(read.signal)].push_back({task, input});
      if (read.in_cycle)
        readers_[signals.local(state.plan.signals[read.signal].trial)].push_back({task, input});
    }
    for (const Output& output : task.plan.signal_outputs) produced_here_[signals.local(output.target)] = true;
  }
}

void Signals::Publish(Index signal, const SignalStamp& stamp, std::span<const Value> values) {
  const Index local = state_.local.signals.local(signal);
  state_.host.Send(signal, stamp, values);
  Offer(local, {stamp, state_.signals[local].RankOf(stamp), true}, values);
}

void Signals::Receive(const stimulus::Signal& signal) {
  const Plan& plan = state_.plan;
  const Index local = state_.local.signals.local(signal.signal);
  SignalSlot& slot = state_.signals[local];
  if (signal.values.size() != slot.values().size()) return;

  SignalSlot::Version version{signal.stamp, slot.RankOf(signal.stamp),
                              slot.plan().replicated && produced_here_[local]};
  const Duration ahead = signal.sent - signal.arrived;
  const Duration tolerated = 2 * plan.clock.max_offset;
  const Index transaction = slot.plan().transaction;
  if (plan.unsynchronised && (transaction == kNoIndex || plan.transactions[transaction].on_arrival)) {
    // The sender's clock is its own, so its instants are taken relative to the frame's arrival.
    if (std::chrono::abs(ahead) > tolerated) version.stamp = Shifted(signal.stamp, -ahead);
    if (state_.now() >= slot.StaleFrom()) slot.ForgetOrder();
  } else if (ahead > tolerated) {
    if (!slot.plan().note)
      state_.Notify(event::Notice::Kind::kFromTheFuture, signal.signal, Value::Time(ahead));
    return;
  }

  if (slot.IsNew(version.rank) && !slot.plan().note) {
    const SignalStamp& stamp = version.stamp;
    state_.host.Report(event::Arrived{signal.signal, state_.agenda.Passed(stamp.effect), stamp.instance,
                                      stamp.released, signal.sent, signal.arrived, state_.now()});
  }
  Offer(local, version, signal.values);
}

// Members of the producer's transaction get a value at once; for everyone else it waits for its instant.
void Signals::Offer(Index local, const SignalSlot::Version& version, std::span<const Value> values) {
  SignalSlot& slot = state_.signals[local];
  for (const Reader& reader : readers_[local]) {
    if (reader.plan().chained)
      inputs_.OfferChained(reader.task, reader.input, version.stamp, values, slot.plan().note.has_value());
  }

  if (!slot.IsNew(version.rank)) {
    if (slot.plan().replicated) replicas_.Compare(state_.local.signals.global(local), version.stamp, values);
    return;
  }
  const bool scheduled = slot.plan().scheduled;
  if (scheduled) slot.Remember(version.rank);
  const bool late = state_.agenda.Passed(version.stamp.effect);
  if (late && scheduled) {
    MissReaders(local, MissCause::kLate);
  } else if (late || version.stamp.immediate()) {
    TakeEffect(local, version, values);
  } else {
    Enqueue(local, version, values);
  }
}

// A full queue gives up its oldest value, which may be the one that has just come.
void Signals::Enqueue(Index local, const SignalSlot::Version& version, std::span<const Value> values) {
  SignalSlot& slot = state_.signals[local];
  WaitingLine<SignalSlot::Version>& line = slot.waiting();
  const bool full = line.full();
  if (full) {
    const auto oldest = std::ranges::min_element(line.heads(), {}, &SignalSlot::Version::rank);
    if (oldest->rank < version.rank) line.Remove(static_cast<std::size_t>(oldest - line.heads().begin()));
  }
  if (!line.full()) line.Insert(version, values);
  state_.agenda.Set(Phase::kEffect, local, slot.NextEffect());
  if (!full || slot.plan().note) return;
  state_.Notify(event::Notice::Kind::kSignalQueueFull, state_.local.signals.global(local));
  MissReaders(local, MissCause::kOverflow);
}

void Signals::TakeWaiting(Index local) {
  SignalSlot& slot = state_.signals[local];
  const SignalSlot::Version& version = slot.waiting().heads().front();
  if (slot.plan().scheduled || slot.Supersedes(version.rank))
    TakeEffect(local, version, slot.waiting().row(0));
  slot.waiting().RemoveFirst();
  state_.agenda.Set(Phase::kEffect, local, slot.NextEffect());
}

void Signals::TakeEffect(Index local, const SignalSlot::Version& version, std::span<const Value> values) {
  SignalSlot& slot = state_.signals[local];
  const Instant now = state_.now();
  if (slot.plan().note) {
    slot.Apply(version, values, now);
    for (const Reader& reader : readers_[local]) {
      if (reader.plan().trial_triggers) releases_.ReleaseOnTrial(reader.task, reader.plan());
    }
    return;
  }
  for (const Reader& reader : readers_[local]) {
    // A second value within one instant must not hide the first from an actor that it triggered.
    if (reader.plan().triggers && slot.AppliedAt(now)) releases_.ReleaseIfTriggered(reader.task);
  }
  const Index signal = state_.local.signals.global(local);
  slot.Apply(version, values, now);
  modes_.TookEffect(signal);
  state_.host.Report(event::TookEffect{signal, version.own, now, version.stamp});
  for (Index variable = 0; version.own && variable < values.size(); ++variable)
    state_.host.Report(event::Published{signal, variable, now, values[variable]});
  for (const Reader& reader : readers_[local]) {
    if (!reader.plan().triggers) continue;
    timers_.Trigger(reader.task, version.stamp.birth);
    timers_.WatchTriggers(reader.task);
  }
}

void Signals::MissReaders(Index local, MissCause cause) {
  for (const Reader& reader : readers_[local]) {
    if (IsRegular(reader.task.plan) && activation_.IsActive(reader.task))
      misses_.CountBetweenReleases(reader.task, cause, state_.local.signals.global(local));
  }
}

}  // namespace takt
