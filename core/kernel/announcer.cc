#include "core/kernel/announcer.h"

#include <algorithm>

#include "core/plan/grid.h"

namespace takt {

Announcer::Announcer(const Plan& plan) : plan_(plan) {
  constexpr Duration kShortestInterval = std::chrono::milliseconds(10);
  for (const TransactionPlan& transaction : plan.transactions) {
    if (transaction.on_arrival) continue;
    const Duration wanted = std::clamp(transaction.period, kShortestInterval, kLead / 2);
    interval_ = interval_ == Duration::zero() ? wanted : std::min(interval_, wanted);
  }
  due_.reserve(plan.transactions.size());
}

// Loops sample at the start of a period and write near its end, so the master keeps out of their way.
bool Announcer::OnInterval(Instant at) const {
  return interval_ > Duration::zero() && (at - kOrigin - interval_ * 9 / 20) % interval_ == Duration::zero();
}

Instant Announcer::Next(Instant now) const noexcept {
  Instant next = kNever;
  if (interval_ > Duration::zero()) {
    const Duration past = (now - kOrigin - interval_ * 9 / 20) % interval_;
    next = now - past + (past < Duration::zero() ? Duration::zero() : interval_);
  }
  for (const TransactionPlan& transaction : plan_.transactions) {
    const Grid grid{transaction.period, transaction.offset};
    if (transaction.on_arrival) next = std::min(next, grid.Start(grid.FirstFrom(now + Duration{1})));
  }
  return next;
}

std::span<const Announcement> Announcer::Due(Instant at) noexcept {
  due_.clear();
  for (Index index = 0; index < plan_.transactions.size(); ++index) {
    const TransactionPlan& transaction = plan_.transactions[index];
    const Grid grid{transaction.period, transaction.offset};
    const std::int64_t first = grid.FirstFrom(at);
    if (transaction.on_arrival ? grid.Start(first) != at : !OnInterval(at)) continue;
    const std::int64_t last = transaction.on_arrival ? first : grid.FirstFrom(at + kLead);
    due_.push_back({index, static_cast<Index>(last - first + 1), first, grid.Start(first)});
  }
  return due_;
}

}  // namespace takt
