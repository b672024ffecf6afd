#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/archive.h"
#include "core/executive/body_traits.h"
#include "core/executive/claim.h"

namespace takt {

// Decides which of a node's dispatched bodies runs when. The most urgent runs and preempts the others. Among
// equals a short body goes before a lengthy one, an earlier stage before a later one, and then the order of
// dispatch decides. A body whose result is no longer wanted gets only the idle time. Once constructed it
// never allocates.
class RunQueue {
 public:
  struct Body {
    bool overdue() const { return urgency == Claim::kOverdue; }
    // The lower preempts the higher.
    std::pair<std::int64_t, bool> rank() const { return {urgency, lengthy}; }

    Index task = 0;
    Index stage = 0;
    std::int64_t urgency = 0;
    std::uint64_t order = 0;
    Instant not_before;
    bool lengthy = false;
  };

  RunQueue(const Plan& plan, Index node);

  void Add(Index task, const Claim& claim, const BodyTraits& traits) noexcept;
  // Takes effect at the next Settle.
  void Abandon(Index task) noexcept { abandoned_[task] = unsettled_ = true; }
  void Settle() noexcept {
    if (unsettled_) DemoteAbandoned();
  }

  // When the next body's place in a table comes, or kNever. Advance lets in those whose place has come.
  Instant NextInTable() const noexcept { return early_.empty() ? kNever : early_.front().not_before; }
  void Advance(Instant now) noexcept {
    while (NextInTable() <= now) AdmitFirstInTable();
  }

  // The body that is to start now, ahead of all that have started; or null.
  const Body* Next() const noexcept;
  // The same among the short bodies, for when there is no thread for a lengthy one.
  const Body* NextShort() const noexcept;
  // For when Next gives none: one that a further core could start without changing what the first does.
  const Body* NextBeside() const noexcept;
  // Takes what one of those gave, with no change between.
  void Start(const Body& body) noexcept;
  void End(Index task) noexcept;
  // The most urgent first. One core runs that one.
  std::span<const Body> started() const { return started_; }

  void Transfer(Archive& archive) { archive(early_, short_, lengthy_, started_, added_); }
  // Gives queues with the same future the same bytes.
  void ForgetThePast();

 private:
  void MakeReady(const Body& body);
  void AdmitFirstInTable();
  const Body* IfItPreempts(const Body* body) const;
  void DemoteAbandoned();
  bool MayStartBeside(const Body& body) const;

  bool fixed_priorities_;
  std::vector<Body> early_;  // these three are heaps
  std::vector<Body> short_;
  std::vector<Body> lengthy_;
  std::vector<Body> started_;
  std::vector<bool> abandoned_;  // by task
  bool unsettled_ = false;
  std::uint64_t added_ = 0;
};

}  // namespace takt
