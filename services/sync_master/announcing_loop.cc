#include "services/sync_master/announcing_loop.h"

namespace takt {

AnnouncingLoop::AnnouncingLoop(const Plan& plan, const SenderSettings& settings, const BusRoute& route,
                               Clock& clock, int wake)
    : clock_(clock),
      system_name_(plan.name),
      header_{.system = system_name_,
              .sender = kSyncMasterName,
              .incarnation = NewIncarnation(),
              .origin = settings.origin},
      first_announcer_(plan),
      plan_(&plan),
      sender_(plan, header_, route, clock),
      until_(settings.until),
      next_(announcer_->Next(clock.Now())),
      watched_{{{}, {wake, POLLIN, 0}}} {
  sender_.SealWith(settings.keys);
  sender_.SetDelayLine(settings.impairment, settings.seed);
}

std::unique_ptr<AnnouncingLoop::Version> AnnouncingLoop::Prepare(
    const std::shared_ptr<const Plan>& plan) const {
  return std::make_unique<Version>(
      Version{plan, Announcer(*plan), std::make_unique<BusSender::Framing>(*plan, header_)});
}

void AnnouncingLoop::SwitchAt(Version& version, Instant at) {
  switch_at_ = at;
  pending_ = &version;
}

void AnnouncingLoop::SwitchIfDue(Instant now) {
  if (pending_ == nullptr || now < switch_at_.load()) return;
  Version* version = pending_.exchange(nullptr);
  if (version == nullptr) return;
  sender_.Exchange(version->framing);
  plan_ = version->plan.get();
  announcer_ = &version->announcer;
  next_ = announcer_->Next(switch_at_.load() - Duration{1});
  in_force_ = version;
}

bool AnnouncingLoop::Turn() noexcept {
  turns_.Add(1);
  if (const Duration step = clock_.TakeStep(); step != Duration::zero()) {
    sender_.ClockStepped(step);
    next_ = announcer_->Next(clock_.Now());
  }
  const Instant now = clock_.Now();
  SwitchIfDue(now);
  if (next_ <= now && next_ < until_) {
    // After a stall, what fell due long ago would start instances in a burst.
    if (now - next_ > Announcer::kLead) next_ = announcer_->Next(now - Announcer::kLead);
    for (; next_ <= now && next_ < until_; next_ = announcer_->Next(next_)) AddUnlessOvertaken(now);
    sender_.Flush();
  }
  if (now >= until_) {
    sender_.Drain(clock_);
    return false;
  }
  sender_.SendDue(now);
  clock_.Wait(watched_,
              std::min({next_, until_, sender_.NextDue(), pending_ != nullptr ? switch_at_.load() : kNever}));
  return true;
}

void AnnouncingLoop::AddUnlessOvertaken(Instant now) {
  for (const Announcement& announcement : announcer_->Due(next_)) {
    const Duration period = plan_->transactions[announcement.transaction].period;
    if (announcement.start + announcement.count * period > now) sender_.Add(announcement);
  }
}

}  // namespace takt
