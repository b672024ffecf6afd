#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/kernel/actor.h"
#include "core/kernel/host.h"
#include "core/plan/grid.h"

namespace takt {

// Keeps one replica of an actor in step with the others. After each release, good or missed, each sends a
// word: its memory, and the history of that. All adopt the best memory that they know of, by one order. A
// replica that may have fallen behind runs no body until the others have had their say.
class Replica {
 public:
  // In a word, ahead of the memory: a checksum, the History, and whether it was told to stop.
  static constexpr std::size_t kHeaderValues = 7;
  // A peer is taken for dead after this many releases in which it would have been heard, and was not.
  static constexpr std::int64_t kLongestSilence = 3;

  struct Wait {
    bool waits = false;
    Instant until = kNever;  // when it goes on unanswered
  };

  Replica(Arena& arena, const Plan& plan, Index index, Actor& actor, Task& task);

  // After a start or a step of the clock: it may have missed anything before `now`.
  void Join(Instant now);
  // A stop outlasts the restart of a node: a new process obeys what its peers were told, until it has run or
  // has been told itself.
  void Born() { state_.order = Order::kUnknown; }
  void Told(bool to_run);
  bool told_to_stop() const { return state_.order == Order::kStop; }
  // For a memory that comes from another version of the system file. `before` is null if it was no replica.
  void Succeed(const Replica* before, Instant now);

  void Hear(Index signal, std::span<const Value> part);
  // While no body runs. Adopts the memory of a peer, and returns that, if it is better and differs. `ready`
  // is the job that would run next, or null.
  std::optional<Index> Reconcile(const Job* ready);
  // An input that came with a peer's memory goes stale as any other does. Marks those that the body tests,
  // and returns the signal of one that it does not.
  std::optional<Index> JudgeAdoptedInputs(const Job& ready);
  Wait WaitOf(const Job& ready, Instant now);
  bool waiting() const { return state_.waiting; }
  // The start of the newest release whose result is in the memory.
  Instant last_good() const { return state_.history.last_good; }

  void Computed(const Job& job);
  void Completed(const Job& job);
  void Missed(Instant start, bool for_peer);
  void SendWord(Host& host, Instant now);
  void Name(StateNamer& name);

  Actor& actor;
  Task& task;

 private:
  struct History {
    Instant through = kLongAgo;  // the last release that has ended, either way
    Instant last_good = kLongAgo;
    std::int64_t good = 0;  // releases
  };
  enum class Order : std::uint8_t { kRun, kStop, kUnknown };
  struct State {
    History history;
    Order order = Order::kRun;
    Instant missed = kLongAgo;  // a release that a peer may have computed, and this replica has not
    Instant unsure = kLongAgo;  // that, or one for which it may have lacked an input
    Instant patient_for = kNever;
    Instant patient_until;
    bool waiting = false;
  };
  struct PeerState {
    Instant through = kLongAgo;
    std::int64_t silence = 0;
    bool unread = false;
  };
  struct Peer {
    Index actor;
    PeerState& state;
    std::span<Value> arriving;  // a word, as its parts come
    std::span<Value> word;
  };
  // An input whose values are known to take effect on a grid.
  struct Feed {
    std::size_t input;
    Grid effects;
  };
  enum class Lag : std::uint8_t { kNone, kNew, kOld };

  Lag LagOf(const Job& job) const;
  bool IsBetter(const Peer& peer) const;
  void CountSilence();

  const Plan& plan_;
  Index index_;
  State& state_;
  std::vector<Peer> peers_;
  std::vector<Feed> feeds_;
  std::vector<Value> outgoing_;  // scratch
};

}  // namespace takt
