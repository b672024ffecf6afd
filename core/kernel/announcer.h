#pragma once

#include <span>
#include <vector>

#include "core/kernel/messages.h"
#include "core/plan/plan.h"

namespace takt {

// What a sync master sends, and when. It follows from the clock alone, so any number of masters agree.
class Announcer {
 public:
  // Instances are announced at least this long before they start, and repeatedly.
  static constexpr Duration kLead = std::chrono::milliseconds(100);

  explicit Announcer(const Plan& plan);

  // The first instant after `now` at which something is to be sent; kNever without transactions.
  Instant Next(Instant now) const noexcept;
  // What to send at `at`, an instant that Next gave. Valid until the next call.
  std::span<const Announcement> Due(Instant at) noexcept;

 private:
  bool OnInterval(Instant at) const;

  const Plan& plan_;
  Duration interval_{};  // between announcements of transactions that start by the clock; zero if none does
  std::vector<Announcement> due_;
};

}  // namespace takt
