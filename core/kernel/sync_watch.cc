#include "core/kernel/sync_watch.h"

#include <algorithm>

#include "core/kernel/announcer.h"
#include "core/plan/grid.h"

namespace takt {

SyncWatch::SyncWatch(Arena& arena, const Plan& plan, Index transaction, Host& host)
    : plan_(plan.transactions[transaction]),
      holdover_(plan.holdover),
      transaction_(transaction),
      host_(host),
      state_(arena.One<State>()) {}

void SyncWatch::Start(Instant now) {
  if (plan_.on_arrival) state_.overdue = std::max(now, kOrigin + plan_.offset) + plan_.period + holdover_;
}

void SyncWatch::ClockStepped(Instant now, Duration by) {
  if (!plan_.on_arrival) {
    state_.announced = std::min(state_.announced, now);
    return;
  }
  state_.announced += by;
  state_.overdue = std::max(state_.overdue + by, now);
}

// The master switches at the same instant, so it has announced nothing of a new transaction yet.
void SyncWatch::Succeed(const SyncWatch* before, Instant now) {
  if (before != nullptr && before->plan_.on_arrival == plan_.on_arrival) {
    state_ = before->state_;
    return;
  }
  Start(now);
  if (!plan_.on_arrival) state_.announced = now + Announcer::kLead;
}

void SyncWatch::Hear(const Announcement& announcement) {
  const Grid grid{plan_.period, plan_.offset};
  const std::int64_t first = grid.FirstFrom(announcement.start);
  // A master whose file has another period or offset announces nothing that this node could run.
  if (first != announcement.instance || grid.Start(first) != announcement.start) return;
  const std::int64_t most = std::chrono::seconds(1) / plan_.period + 2;
  const std::int64_t count = std::clamp<std::int64_t>(announcement.count, 1, most);
  state_.announced = std::max(state_.announced, grid.Start(first + count - 1));
}

bool SyncWatch::Permits(Instant start) {
  Kind status = Kind::kSyncLost;
  if (start <= state_.announced) {
    status = Kind::kSyncHeard;
  } else if (start <= state_.announced + holdover_) {
    status = Kind::kSyncHoldover;
  }
  if (status != state_.status) host_.Report(event::Notice{status, transaction_, 0, start, {}});
  state_.status = status;
  return status != Kind::kSyncLost;
}

bool SyncWatch::HearOnArrival(std::int64_t instance, Instant now) {
  // The master's clock may be stepped. Its numbers then jump, and only those of this run were used.
  const std::int64_t reach = (holdover_ + std::chrono::seconds(1)) / plan_.period + 2;
  const bool restarts = state_.last < 0 || instance > state_.last + state_.guessed + reach ||
                        (instance < state_.first && state_.status == Kind::kSyncLost);
  const bool starts = restarts || instance > state_.last;
  // One that comes after this node started its instance still shows that the master is there.
  if (!starts && (instance < state_.last - 1 || state_.status == Kind::kSyncLost)) return false;
  if (restarts) state_.first = instance;
  if (starts) state_.last = instance;
  state_.guessed = 0;
  state_.announced = now;
  state_.overdue = now + (state_.last - instance + 1) * plan_.period + plan_.period / 4;
  Permits(now);
  return starts;
}

SyncWatch::Instance SyncWatch::TakeOverdue(Instant now, Instant told) {
  const std::int64_t skipped = (told - now) / plan_.period;
  state_.overdue = now + (skipped + 1) * plan_.period;
  if (Permits(now) && skipped == 0 && state_.guessed == 0) return {++state_.last, true};
  const std::int64_t number = state_.last + state_.guessed + 1;
  state_.guessed += skipped + 1;
  return {number, false};
}

void SyncWatch::Name(StateNamer& name) {
  auto& [announced, overdue, first, last, guessed, status] = state_;
  name("sync.announced", announced);
  name("sync.overdue", overdue);
  name("sync.first", first);
  name("sync.last", last);
  name("sync.guessed", guessed);
  name("sync.status", status);
}

}  // namespace takt
