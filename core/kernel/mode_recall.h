#pragma once

#include <span>
#include <vector>

#include "core/kernel/kernel_state.h"
#include "core/kernel/stimulus.h"

namespace takt {

// A mode outlasts the node that decides it. A decider that is new to a running system asks all nodes that
// follow it for the last mode that they know of, and goes on from the newest.
class ModeRecall {
 public:
  ModeRecall(Arena& arena, KernelState& state);

  // Tells the deciders that this node is there, so that they need not wait for it.
  void Start();
  // These do nothing for other actors than deciders.
  void Born(const Actor& actor);
  // It is told to begin afresh.
  void Forget(const Actor& actor);
  // At each release. Returns whether that is to be missed.
  bool Waits(const Task& task);

  bool Hears(Index signal) const;
  void Hear(const stimulus::Signal& note);

  // For a decider that stays on this node in another version of the system file.
  void Succeed(const Actor& actor, const ModeRecall& before, const Actor& was);
  void Name(StateNamer& name);

 private:
  struct Known {
    std::int64_t mode = 0;
    Instant as_of = kLongAgo;
  };
  struct State {
    Known newest;
    Index patience = 0;  // one more than the releases that it may still miss; zero unless it is asking
  };
  // One set of modes that this node follows or decides.
  struct Set {
    Index signal;
    Index own_note;
    const Actor* decider;  // or null
    Index patience;        // how many of its releases that misses at most for a node that does not answer
    State& state;
    std::vector<Index> asked;  // the notes of the other nodes
    std::span<bool> answered;
  };

  Set* Find(const Actor& actor);
  Known KnownHere(const Set& set) const;
  Known Newest(const Set& set) const;  // of that, and of the answers so far
  void Send(const Set& set, bool asks);

  KernelState& state_;
  std::vector<Set> sets_;
};

}  // namespace takt
