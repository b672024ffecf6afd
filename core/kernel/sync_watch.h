#pragma once

#include <optional>

#include "core/kernel/arena.h"
#include "core/kernel/host.h"
#include "core/kernel/named_state.h"
#include "core/plan/plan.h"

namespace takt {

// What a node knows of one transaction's announcements, and so which instances it may run.
class SyncWatch {
 public:
  struct Instance {
    std::int64_t number = 0;
    bool permitted = false;
  };

  SyncWatch(Arena& arena, const Plan& plan, Index transaction, Host& host);

  void Start(Instant now);
  void ClockStepped(Instant now, Duration by);
  // `before` is null if the version before had no transaction with these instances on this node.
  void Succeed(const SyncWatch* before, Instant now);

  // Transactions that start by the clock.
  void Hear(const Announcement& announcement);
  bool Permits(Instant start);

  // `release: arrival`. Returns whether the announced instance is to start now.
  bool HearOnArrival(std::int64_t instance, Instant now);
  // When the next instance starts, or is missed, unless its announcement comes first.
  Instant Overdue() const { return state_.overdue; }
  Instance TakeOverdue(Instant now, Instant told);

  void Name(StateNamer& name);

 private:
  using Kind = event::Notice::Kind;

  struct State {
    Instant announced = kLongAgo;  // the start of the latest announced instance
    Instant overdue = kNever;
    std::int64_t first = 0;  // of the unbroken run of instances that ends with `last`
    std::int64_t last = -1;
    std::int64_t guessed = 0;  // instances missed since `last`
    Kind status = Kind::kSyncHeard;
  };

  const TransactionPlan& plan_;
  Duration holdover_;
  Index transaction_;
  Host& host_;
  State& state_;
};

}  // namespace takt
