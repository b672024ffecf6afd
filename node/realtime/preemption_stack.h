#pragma once

#include <vector>

#include "core/executive/claim.h"

namespace takt {

// Schedules claims whose urgency changes from release to release on workers whose priorities are fixed. A
// body starts only when it is more urgent than all that run, and then takes a worker above theirs: so Linux
// does the preempting, and no priority is ever changed. Once constructed it never allocates.
class PreemptionStack {
 public:
  // Worker 0 has the highest priority.
  PreemptionStack(std::size_t bodies, std::size_t workers);

  void Add(Index task, const Claim& claim) noexcept;
  // Lets in the bodies whose time has come.
  void Advance(Instant now) noexcept;
  Instant NextStart() const noexcept;

  // The body that should start now, or kNoIndex.
  Index Next() const noexcept;
  bool NextIsOverdue() const noexcept { return ready_.front().claim.urgency == Claim::kOverdue; }
  // These take that body. The first returns its worker, or kNoIndex and leaves it if all are busy.
  Index StartOnWorker() noexcept;
  void StartInPlace() noexcept;
  void Ended(Index worker) noexcept { running_[worker] = {}; }

  // The body no longer holds up any other. Returns its worker, or kNoIndex.
  Index Overran(Index task) noexcept;
  // For when the instants that the claims go by have lost their meaning.
  void AllOverran() noexcept;

 private:
  struct Body {
    Index task = kNoIndex;
    Claim claim;
    std::uint64_t order = 0;
  };

  static bool LessUrgent(const Body& a, const Body& b);
  static bool StartsLater(const Body& a, const Body& b) { return a.claim.not_before > b.claim.not_before; }
  template <typename Chosen>
  void MakeOverdue(Chosen chosen);

  std::vector<Body> early_;    // a heap
  std::vector<Body> ready_;    // a heap
  std::vector<Body> running_;  // by worker
  std::uint64_t added_ = 0;
};

}  // namespace takt
