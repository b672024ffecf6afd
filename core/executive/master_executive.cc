#include "core/executive/master_executive.h"

#include "core/wire/frame.h"

namespace takt {

MasterExecutive::MasterExecutive(const Plan& plan, Link& link)
    : plan_(plan), announcer_(plan), outbox_(plan, kSyncMasterName, link) {}

void MasterExecutive::Succeed(MasterExecutive& before, const Renumbering& forward, Instant at) noexcept {
  outbox_.Succeed(before.outbox_, forward);
  Start(at - Duration{1});
}

void MasterExecutive::FollowClockStep(Instant now, Duration by) noexcept {
  outbox_.ClockStepped(by);
  Start(now);
}

void MasterExecutive::SendDue(Instant now, Instant until) noexcept {
  // After a stall, what fell due long ago would start instances in a burst.
  if (next_ < now - Announcer::kLead) Start(now - Announcer::kLead);
  for (; next_ <= now && next_ < until; next_ = announcer_.Next(next_)) {
    for (const Announcement& announcement : announcer_.Due(next_)) {
      const Duration period = plan_.transactions[announcement.transaction].period;
      const bool overtaken = announcement.start + announcement.count * period <= now;
      if (!overtaken) outbox_.Add(announcement);
    }
  }
  outbox_.Close();
  outbox_.SendDue(now);
}

void MasterExecutive::Transfer(Archive& archive) {
  archive(next_);
  outbox_.Transfer(archive);
}

}  // namespace takt
