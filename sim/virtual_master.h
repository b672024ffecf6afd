#pragma once

#include <memory>

#include "core/executive/master_executive.h"
#include "sim/virtual_host.h"

namespace takt {

// One run of `takt sync-master`. Its instants are true time.
class VirtualMaster {
 public:
  // The arguments must outlive it.
  VirtualMaster(const VirtualHost& host, const Plan& plan);

  Instant NextWork() const { return host_.clock.When(std::min(running_->executive.NextDue(), switch_at_)); }
  void Work();
  void ClockStepped(Duration by) { running_->executive.FollowClockStep(host_.Reading(), by); }
  // `at` is by its clock.
  void Stage(const Plan& plan, Instant at);

  void Transfer(Archive& archive) { running_->executive.Transfer(archive); }

 private:
  struct Version {
    Version(const VirtualHost& host, const Plan& version, std::uint64_t incarnation)
        : plan(version), link(host, version, incarnation), executive(version, link) {}

    const Plan& plan;
    VirtualLink link;
    MasterExecutive executive;
  };

  const VirtualHost& host_;
  std::uint64_t incarnation_;
  std::unique_ptr<Version> running_;
  std::unique_ptr<Version> staged_;
  Instant switch_at_ = kNever;
};

}  // namespace takt
