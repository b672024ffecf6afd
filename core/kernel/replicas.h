#pragma once

#include <vector>

#include "core/kernel/kernel_state.h"
#include "core/kernel/replica.h"
#include "core/kernel/stimulus.h"

namespace takt {

// What the replicated actors of a node do besides: see Replica. The calls do nothing for other actors.
class Replicas {
 public:
  // What is to become of a replica's ready job.
  struct Turn {
    enum class Kind : std::uint8_t { kRun, kWait, kTakePeersResult, kMiss };
    Kind kind = Kind::kWait;
    MissCause cause = MissCause::kReplica;
    Index culprit = kNoIndex;
  };

  Replicas(Arena& arena, KernelState& state);

  // Null if it is not replicated.
  Replica* Of(const Actor& actor);
  // The actor on this node for which `word` is a part of a peer's word, or null.
  Actor* Addressee(const stimulus::Signal& word);

  // For an actor that is new to this process.
  void Born(Actor& actor);
  void Join(Actor& actor);
  // While no body runs. `ready` may be null.
  Turn TurnOf(Replica& replica, const Job* ready);
  // The actor whose timer of Phase::kPatience is due.
  Actor& PatienceEnded(Index timer);
  void Missed(const Task& task, Instant start, bool for_peer);
  // For a second copy of a value.
  void Compare(Index signal, const SignalStamp& stamp, std::span<const Value> values);

  void Name(StateNamer& name);

 private:
  void ReportTunedParameters(Index index, const Actor& actor);
  Index TimerOf(const Replica& replica) const { return static_cast<Index>(&replica - replicas_.data()); }

  KernelState& state_;
  std::vector<Replica> replicas_;
  std::vector<Index> replica_of_;  // for each actor
};

}  // namespace takt
