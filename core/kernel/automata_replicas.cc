// What a replica does besides: see Replica.
#include <algorithm>

#include "core/kernel/automata.h"

namespace takt {

Replica* Automata::ReplicaOf(const Actor& actor) {
  if (actor.plan.replicas.empty()) return nullptr;
  return &replicas_[replica_of_[static_cast<std::size_t>(&actor - actors_.data())]];
}

void Automata::HearReplica(const stimulus::Signal& signal) {
  for (const Index index : plan_.actors[plan_.signals[signal.signal].state_of].replicas) {
    if (!local_.actors.Has(index) || signal.sent - signal.arrived > 2 * plan_.clock.max_offset) continue;
    CatchUpTo(signal.arrived);
    Actor& actor = actors_[local_.actors.local(index)];
    if (node_.shutting_down) return;
    Replica& replica = *ReplicaOf(actor);
    replica.Hear(signal.signal, signal.values);
    if (replica.told_to_stop()) {
      Stop(actor);
    } else if (!actor.state.stopped) {
      DispatchNext(actor);
    }
  }
}

void Automata::JoinReplicas(Actor& actor) {
  Replica* replica = ReplicaOf(actor);
  if (replica == nullptr || actor.state.stopped) return;
  replica->Join(agenda_.now());
  if (agenda_.now() > kOrigin) replica->SendWord(host_, agenda_.now());
}

// `ready` may be null. False if its body is not to run now, or not at all since a peer's result serves.
bool Automata::ReplicaMayRun(Replica& replica, Job* ready) {
  const Index actor = replica.task.plan.actor;
  const std::int64_t tunings = replica.actor.state.tunings;
  if (const std::optional<Index> peer = replica.Reconcile(ready)) {
    host_.Report(event::Notice{NoticeKind::kStateTaken, actor, *peer, agenda_.now(), {}});
    if (replica.actor.state.tunings != tunings) ReportTunedParameters(actor, replica.actor);
  }
  const auto timer = static_cast<Index>(&replica - replicas_.data());
  agenda_.Set(Phase::kPatience, timer, kNever);
  if (ready == nullptr) return false;
  if (replica.last_good() > ready->start) {
    Fail(replica.task, *ready, MissCause::kReplica);
    return false;
  }
  if (replica.last_good() == ready->start) {
    ready->stage = Job::Stage::kDone;
    ready->began = ready->ended = agenda_.now();
    replica.actor.Recall();
    Emit(replica.task, *ready, replica.actor);
    return false;
  }
  if (const std::optional<Index> stale = replica.JudgeAdoptedInputs(*ready)) {
    Fail(replica.task, *ready, MissCause::kStale, *stale);
    return false;
  }
  const Replica::Wait wait = replica.WaitOf(*ready, agenda_.now());
  agenda_.Set(Phase::kPatience, timer, wait.until);
  return !wait.waits;
}

void Automata::ReportTunedParameters(Index index, const Actor& actor) {
  const MemoryLayout& layout = actor.plan.memory;
  for (Index parameter = 0; parameter < layout.parameters.size(); ++parameter) {
    const Index slot = layout.parameters[parameter].slot;
    if (actor.parameters()[parameter] == layout.initial[slot]) continue;
    host_.Report(event::Notice{NoticeKind::kParameterChanged, index, parameter, agenda_.now(),
                               actor.parameters()[parameter]});
  }
}

void Automata::ReplicaMissed(const Task& task, Instant start, bool for_peer) {
  Replica* replica = ReplicaOf(ActorOf(task));
  if (replica == nullptr || ActorOf(task).state.stopped) return;
  replica->Missed(start, for_peer);
  replica->SendWord(host_, agenda_.now());
}

void Automata::CompareCopies(Index local, const SignalSlot::Version& version, std::span<const Value> values) {
  const auto first = signals_[local].FindInstance(version.stamp.instance, version.stamp.released);
  if (!first || std::ranges::equal(first->values, values)) return;
  Notify(NoticeKind::kReplicasDisagree, local_.signals.global(local), Value::Integer(version.stamp.instance));
}

}  // namespace takt
