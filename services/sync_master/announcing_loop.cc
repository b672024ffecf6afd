#include "services/sync_master/announcing_loop.h"

namespace takt {

AnnouncingLoop::AnnouncingLoop(const Plan& plan, const SenderSettings& settings, const BusRoute& route,
                               Clock& clock, int wake)
    : plan_(plan),
      clock_(clock),
      announcer_(plan),
      sender_(plan,
              {.system = plan.name,
               .sender = kSyncMasterName,
               .incarnation = NewIncarnation(),
               .origin = settings.origin},
              route, clock),
      until_(settings.until),
      next_(announcer_.Next(clock.Now())),
      watched_{{{}, {wake, POLLIN, 0}}} {
  sender_.SetDelayLine(settings.impairment, settings.seed);
}

bool AnnouncingLoop::Turn() noexcept {
  turns_.Add(1);
  if (const Duration step = clock_.TakeStep(); step != Duration::zero()) {
    sender_.ClockStepped(step);
    next_ = announcer_.Next(clock_.Now());
  }
  const Instant now = clock_.Now();
  if (next_ <= now && next_ < until_) {
    // After a stall, what fell due long ago would start instances in a burst.
    if (now - next_ > Announcer::kLead) next_ = announcer_.Next(now - Announcer::kLead);
    for (; next_ <= now && next_ < until_; next_ = announcer_.Next(next_)) AddUnlessOvertaken(now);
    sender_.Flush();
  }
  if (now >= until_) {
    sender_.Drain(clock_);
    return false;
  }
  sender_.SendDue(now);
  clock_.Wait(watched_, std::min({next_, until_, sender_.NextDue()}));
  return true;
}

void AnnouncingLoop::AddUnlessOvertaken(Instant now) {
  for (const Announcement& announcement : announcer_.Due(next_)) {
    const Duration period = plan_.transactions[announcement.transaction].period;
    if (announcement.start + announcement.count * period > now) sender_.Add(announcement);
  }
}

}  // namespace takt
