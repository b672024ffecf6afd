#include "services/sync_master/announcing_loop.h"

namespace takt {

AnnouncingLoop::Version::Version(const Plan& version, const Plan* before, BusSender& sender)
    : plan(version), link(sender, version), executive(version, link) {
  if (before != nullptr) forward.emplace(*before, version);
}

AnnouncingLoop::AnnouncingLoop(const Plan& plan, const SenderSettings& settings, const BusRoute& route,
                               Clock& clock, int wake)
    : clock_(clock),
      system_name_(plan.name),
      header_{.system = system_name_,
              .sender = kSyncMasterName,
              .incarnation = NewIncarnation(),
              .origin = settings.origin},
      sender_(plan, header_, route, clock),
      first_(plan, nullptr, sender_),
      until_(settings.until),
      watched_{{{}, {wake, POLLIN, 0}}} {
  sender_.SealWith(settings.keys);
  sender_.SetDelayLine(settings.impairment, settings.seed);
  first_.executive.Start(clock.Now());
  first_.executive.outbox().StartHeartbeats();
}

std::unique_ptr<AnnouncingLoop::Version> AnnouncingLoop::Prepare(const std::shared_ptr<const Plan>& plan) {
  auto version = std::make_unique<Version>(*plan, &in_force_.load()->plan, sender_);
  version->kept = plan;
  return version;
}

void AnnouncingLoop::SwitchAt(Version& version, Instant at) {
  switch_at_ = at;
  pending_ = &version;
}

void AnnouncingLoop::SwitchIfDue(Instant now) {
  if (pending_ == nullptr || now < switch_at_.load()) return;
  Version* version = pending_.exchange(nullptr);
  if (version == nullptr) return;
  version->executive.Succeed(in_force_.load()->executive, *version->forward, switch_at_);
  in_force_ = version;
}

bool AnnouncingLoop::Turn() noexcept {
  turns_.Add(1);
  if (const Duration step = clock_.TakeStep(); step != Duration::zero()) {
    sender_.ClockStepped(step);
    in_force_.load()->executive.FollowClockStep(clock_.Now(), step);
  }
  const Instant now = clock_.Now();
  SwitchIfDue(now);
  MasterExecutive& executive = in_force_.load()->executive;
  executive.SendDue(now, until_);
  if (now >= until_) {
    sender_.Drain(executive.outbox(), clock_);
    return false;
  }
  sender_.SendDelayed(now);
  clock_.Wait(watched_, std::min({executive.NextDue(), until_, sender_.NextDelayed(),
                                  pending_ != nullptr ? switch_at_.load() : kNever}));
  return true;
}

}  // namespace takt
