#include "core/kernel/replicas.h"

#include <algorithm>

namespace takt {

Replicas::Replicas(Arena& arena, KernelState& state) : state_(state) {
  for (const Index index : state.local.actors) {
    Actor& actor = state.ActorAt(index);
    replica_of_.push_back(static_cast<Index>(replicas_.size()));
    if (!actor.plan.replicas.empty())
      replicas_.emplace_back(arena, state.plan, index, actor, state.TaskAt(actor.plan.tasks.front()));
  }
}

Replica* Replicas::Of(const Actor& actor) {
  if (actor.plan.replicas.empty()) return nullptr;
  return &replicas_[replica_of_[static_cast<std::size_t>(&actor - state_.actors.data())]];
}

Actor* Replicas::Addressee(const stimulus::Signal& word) {
  const Plan& plan = state_.plan;
  if (word.signal >= plan.signals.size() || plan.signals[word.signal].state_of == kNoIndex ||
      word.sent - word.arrived > 2 * plan.clock.max_offset) {
    return nullptr;
  }
  for (const Index index : plan.actors[plan.signals[word.signal].state_of].replicas) {
    if (state_.local.actors.Has(index)) return &state_.ActorAt(index);
  }
  return nullptr;
}

void Replicas::Born(Actor& actor) {
  if (Replica* replica = Of(actor)) replica->Born();
  Join(actor);
}

void Replicas::Join(Actor& actor) {
  Replica* replica = Of(actor);
  if (replica == nullptr || actor.state.stopped) return;
  replica->Join(state_.now());
  if (state_.now() > kOrigin) replica->SendWord(state_.host, state_.now());
}

Replicas::Turn Replicas::TurnOf(Replica& replica, const Job* ready) {
  const Index actor = replica.task.plan.actor;
  const std::int64_t tunings = replica.actor.state.tunings;
  if (const std::optional<Index> peer = replica.Reconcile(ready)) {
    state_.host.Report(event::Notice{event::Notice::Kind::kStateTaken, actor, *peer, state_.now(), {}});
    if (replica.actor.state.tunings != tunings) ReportTunedParameters(actor, replica.actor);
  }
  state_.agenda.Set(Phase::kPatience, TimerOf(replica), kNever);
  if (ready == nullptr) return {};
  if (replica.last_good() > ready->start) return {Turn::Kind::kMiss};
  if (replica.last_good() == ready->start) return {Turn::Kind::kTakePeersResult};
  if (const std::optional<Index> stale = replica.JudgeAdoptedInputs(*ready))
    return {Turn::Kind::kMiss, MissCause::kStale, *stale};
  const Replica::Wait wait = replica.WaitOf(*ready, state_.now());
  state_.agenda.Set(Phase::kPatience, TimerOf(replica), wait.until);
  return {wait.waits ? Turn::Kind::kWait : Turn::Kind::kRun};
}

Actor& Replicas::PatienceEnded(Index timer) {
  state_.agenda.Set(Phase::kPatience, timer, kNever);
  return replicas_[timer].actor;
}

void Replicas::ReportTunedParameters(Index index, const Actor& actor) {
  const MemoryLayout& layout = actor.plan.memory;
  for (Index parameter = 0; parameter < layout.parameters.size(); ++parameter) {
    const Index slot = layout.parameters[parameter].slot;
    if (actor.parameters()[parameter] == layout.initial[slot]) continue;
    state_.host.Report(event::Notice{event::Notice::Kind::kParameterChanged, index, parameter, state_.now(),
                                     actor.parameters()[parameter]});
  }
}

void Replicas::Missed(const Task& task, Instant start, bool for_peer) {
  Replica* replica = Of(state_.ActorOf(task));
  if (replica == nullptr || replica->actor.state.stopped) return;
  replica->Missed(start, for_peer);
  replica->SendWord(state_.host, state_.now());
}

void Replicas::Compare(Index signal, const SignalStamp& stamp, std::span<const Value> values) {
  const auto first = state_.SlotOf(signal).FindInstance(stamp.instance, stamp.released);
  if (!first || std::ranges::equal(first->values, values)) return;
  state_.Notify(event::Notice::Kind::kReplicasDisagree, signal, Value::Integer(stamp.instance));
}

void Replicas::Name(StateNamer& name) {
  for (const Index actor : state_.local.actors.InPlanOrder()) {
    Replica* replica = Of(state_.ActorAt(actor));
    if (replica == nullptr) continue;
    replica->Name(name);
    state_.agenda.NameTimer(name, "timer.patience", Phase::kPatience, TimerOf(*replica));
  }
}

}  // namespace takt
