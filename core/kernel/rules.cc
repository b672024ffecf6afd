#include "core/kernel/rules.h"

#include <algorithm>

namespace takt {

Rules::Rules(Arena& arena, const LocalPlan& local, Host& host)
    : state_(arena, local, host),
      replicas_(arena, state_),
      leases_(arena, state_, modes_),
      recall_(arena, state_) {}

void Rules::Tell(Instant now, const Stimulus& stimulus) {
  if (state_.node.finished) return;
  state_.agenda.times().told =
      std::holds_alternative<stimulus::ClockStepped>(stimulus) ? now : std::max(told(), now);
  std::visit([this](const auto& kind) { On(kind); }, stimulus);
  outputs_.Settle();
  ending_.ShutDownIfDrained();
}

void Rules::Name(StateNamer& name) {
  state_.Name(name);
  replicas_.Name(name);
  leases_.Name(name);
  recall_.Name(name);
}

void Rules::On(const stimulus::Start& start) {
  CatchUpTo(told());
  state_.node.clock_trusted = start.clock_trusted;
  state_.node.began_at_origin = state_.now() <= kOrigin;
  for (SignalSlot& slot : state_.signals) {
    slot.Start(state_.now());
    slot.AwaitProducer(state_.plan, state_.now());
  }
  const bool rejoins = state_.now() > kOrigin && !start.afresh;
  leases_.Start(rejoins);
  notes_.JoinGrid();
  if (rejoins) recall_.Start();
  for (Index local = 0; local < state_.transactions.size(); ++local) {
    state_.transactions[local].sync.Start(state_.now());
    state_.agenda.Set(Phase::kArrivalStart, local, state_.transactions[local].sync.Overdue());
  }
  for (Actor& actor : state_.actors) {
    switches_.Begin(actor);
    activation_.Activate(actor);
    replicas_.Born(actor);
    if (rejoins) recall_.Born(actor);
  }
}

void Rules::On(const stimulus::Tick& /*tick*/) {
  RunThrough(told());
  state_.agenda.times().logical = std::min(told(), state_.node.pause);
}

void Rules::On(const stimulus::Signal& signal) {
  if (state_.local.signals.Has(signal.signal)) {
    CatchUpTo(signal.arrived);
    signals_.Receive(signal);
    return;
  }
  if (recall_.Hears(signal.signal)) {
    CatchUpTo(signal.arrived);
    recall_.Hear(signal);
    return;
  }
  Actor* actor = replicas_.Addressee(signal);
  if (actor == nullptr) return;
  CatchUpTo(signal.arrived);
  if (state_.node.shutting_down) return;
  Replica& replica = *replicas_.Of(*actor);
  replica.Hear(signal.signal, signal.values);
  if (replica.told_to_stop()) {
    activation_.Stop(*actor);
  } else if (!actor->state.stopped) {
    bodies_.DispatchNext(*actor);
  }
}

void Rules::On(const stimulus::Sync& sync) {
  if (!state_.local.transactions.Has(sync.announcement.transaction)) return;
  CatchUpTo(sync.arrived);
  releases_.Announced(sync);
}

void Rules::On(const stimulus::BodyEnded& ended) {
  if (!state_.local.tasks.Has(ended.task) ||
      state_.ActorOf(state_.TaskAt(ended.task)).state.running_task != ended.task)
    return;
  CatchUpTo(ended.ended);
  bodies_.Ended(ended);
}

void Rules::On(const stimulus::DeviceRaised& raised) {
  if (!releases_.IsTrigger(raised.channel)) return;
  CatchUpTo(raised.at);
  releases_.Raised(raised);
}

void Rules::On(const stimulus::Receipt& receipt) {
  if (!state_.local.channels.Has(receipt.channel) || !state_.plan.channels[receipt.channel].driven) return;
  CatchUpTo(receipt.at);
  if (state_.node.finished) return;
  if (Task* writer = leases_.Answered(receipt))
    misses_.CountBetweenReleases(*writer, MissCause::kDevice, receipt.channel);
}

void Rules::On(const stimulus::ClockStepped& step) {
  clock_.Stepped(step.by);
  notes_.JoinGrid();
}

void Rules::On(const stimulus::ClockTrust& trust) {
  CatchUpTo(told());
  clock_.SetTrusted(trust.trusted);
}

// Runs no timers, so that no body can start between two parameters that belong together.
void Rules::On(const stimulus::SetParameter& set) {
  if (!state_.local.actors.Has(set.actor) ||
      !state_.ActorAt(set.actor).SetParameter(set.parameter, set.value, set.from))
    return;
  state_.host.Report(
      event::Notice{event::Notice::Kind::kParameterChanged, set.actor, set.parameter, told(), set.value});
}

void Rules::On(const stimulus::SetRunning& set) {
  if (!state_.local.actors.Has(set.actor)) return;
  CatchUpTo(told());
  if (set.running && state_.ActorAt(set.actor).state.stopped) recall_.Forget(state_.ActorAt(set.actor));
  activation_.SetRunning(set.actor, set.running);
}

void Rules::On(const stimulus::Shutdown& /*shutdown*/) {
  CatchUpTo(told());
  ending_.ShutDown();
}

void Rules::CatchUpTo(Instant happened) {
  Agenda::Times& times = state_.agenda.times();
  const Instant at = std::clamp(happened, times.logical, times.told);
  RunThrough(at - Duration{1});
  times.logical = std::min(at, state_.node.pause);
}

void Rules::RunThrough(Instant last) {
  Agenda& agenda = state_.agenda;
  Agenda::Times& times = agenda.times();
  last = std::min(last, state_.node.pause);
  while (agenda.next() <= last && !state_.node.finished) {
    const Agenda::Due due = agenda.First();
    if (due.at == state_.node.pause && due.phase >= Phase::kArrivalStart) break;
    if (!outputs_.settled() && (due.at > times.logical || due.phase != Phase::kDeadline)) {
      outputs_.Settle();
      continue;
    }
    if (due.at > times.logical) {
      state_.devices.Flush();
      times.logical = due.at;
    }
    Fire(due);
  }
  outputs_.Settle();
  times.done = std::max(times.done, last);
}

void Rules::Fire(const Agenda::Due& due) {
  switch (due.phase) {
    case Phase::kDeadline:
      return outputs_.Expire(state_.tasks[due.subject]);
    case Phase::kScheduledWrite:
      return outputs_.WriteScheduled(state_.local.channels.global(due.subject));
    case Phase::kLeaseEnd:
      return leases_.Expire(state_.local.channels.global(due.subject));
    case Phase::kRetry:
      return leases_.Retry(state_.local.channels.global(due.subject));
    case Phase::kEffect:
      return signals_.TakeWaiting(due.subject);
    case Phase::kSilence:
      return misses_.CountSilence(state_.tasks[due.subject]);
    case Phase::kModeLost:
      return switches_.Lost(due.subject);
    case Phase::kOutputNote:
      return notes_.Due(state_.local.channels.global(due.subject));
    case Phase::kPatience:
      return bodies_.DispatchNext(replicas_.PatienceEnded(due.subject));
    case Phase::kArrivalStart:
      return releases_.ArrivalOverdue(due.subject);
    case Phase::kRelease:
      return releases_.Due(state_.tasks[due.subject]);
    case Phase::kEnd:
      return ending_.Due();
  }
}

}  // namespace takt
