#pragma once

#include "core/executive/outbox.h"
#include "core/kernel/announcer.h"

namespace takt {

// All that a sync master decides under one version of the system file. Once constructed it never allocates.
class MasterExecutive {
 public:
  // The arguments must outlive it.
  MasterExecutive(const Plan& plan, Link& link);

  void Start(Instant now) noexcept { next_ = announcer_.Next(now); }
  // In place of Start: goes on from `before`, with the announcements from `at` on.
  void Succeed(MasterExecutive& before, const Renumbering& forward, Instant at) noexcept;
  void FollowClockStep(Instant now, Duration by) noexcept;

  // Sends what is due by `now`, but no announcement that is due from `until` on.
  void SendDue(Instant now, Instant until = kNever) noexcept;
  Instant NextDue() const noexcept { return std::min(next_, outbox_.NextDue()); }

  Outbox& outbox() { return outbox_; }
  void Transfer(Archive& archive);

 private:
  const Plan& plan_;
  Announcer announcer_;
  Outbox outbox_;
  Instant next_ = kNever;
};

}  // namespace takt
