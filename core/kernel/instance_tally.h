#pragma once

#include <algorithm>
#include <span>

#include "core/kernel/arena.h"
#include "core/kernel/host.h"
#include "core/kernel/named_state.h"

namespace takt {

// Joins the outcomes of a transaction's terminal members on this node into one report per instance.
class InstanceTally {
 public:
  InstanceTally(Arena& arena, Index terminals, std::size_t outstanding, Host& host)
      : terminals_(terminals), open_(arena.Take<Open>(terminals > 1 ? outstanding : 0)), host_(host) {}

  void Add(const event::InstanceEnded& outcome) {
    if (terminals_ == 1) {
      host_.Report(outcome);
      return;
    }
    auto open = std::ranges::find_if(
        open_, [&](const Open& o) { return o.reports > 0 && o.ended.start == outcome.start; });
    if (open == open_.end()) {
      open = std::ranges::min_element(open_, {},
                                      [](const Open& o) { return o.reports > 0 ? o.ended.start : kLongAgo; });
      *open = {outcome, 0};
    }
    Merge(open->ended, outcome);
    if (++open->reports < terminals_) return;
    open->ended.at = outcome.at;
    host_.Report(open->ended);
    *open = {};
  }

  void Succeed(const InstanceTally& before, Index transaction) {
    if (before.terminals_ != terminals_ || before.open_.size() != open_.size()) return;
    std::ranges::copy(before.open_, open_.begin());
    for (Open& open : open_) open.ended.transaction = transaction;
  }

  void Clear() { std::ranges::fill(open_, Open{}); }

  void Name(StateNamer& name) {
    for (Open& open : open_.first(name.Count("tally.open", open_.size(), open_.size()))) {
      auto& [transaction, missed, cause, instance, start, ended, count, at] =
          open.ended;  // the last report sets `at`
      name("tally.transaction", transaction);
      name("tally.missed", missed);
      name("tally.cause", cause);
      name("tally.instance", instance);
      name("tally.start", start);
      name("tally.ended", ended);
      name("tally.count", count);
      name("tally.reports", open.reports);
    }
  }

  static void Merge(event::InstanceEnded& into, const event::InstanceEnded& outcome) {
    if (outcome.missed && !into.missed) {
      into.missed = true;
      into.cause = outcome.cause;
    }
    into.ended = std::max(into.ended, outcome.ended);
  }

 private:
  struct Open {
    event::InstanceEnded ended{};
    Index reports = 0;
  };

  Index terminals_;
  std::span<Open> open_;
  Host& host_;
};

}  // namespace takt
