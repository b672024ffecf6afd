#include "sim/virtual_master.h"

#include <utility>

namespace takt {

VirtualMaster::VirtualMaster(const VirtualHost& host, const Plan& plan)
    : host_(host),
      incarnation_(++host.around.processes),
      running_(std::make_unique<Version>(host, plan, incarnation_)) {
  running_->executive.Start(host.Reading());
  if (host.around.key) running_->executive.outbox().StartHeartbeats();
}

void VirtualMaster::Stage(const Plan& plan, Instant at) {
  staged_ = std::make_unique<Version>(host_, plan, incarnation_);
  switch_at_ = at;
}

void VirtualMaster::Work() {
  if (host_.Reading() >= switch_at_) {
    staged_->executive.Succeed(running_->executive, Renumbering(running_->plan, staged_->plan),
                               std::exchange(switch_at_, kNever));
    running_ = std::move(staged_);
  }
  running_->executive.SendDue(host_.Reading());
}

}  // namespace takt
