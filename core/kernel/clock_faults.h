#pragma once

#include "core/kernel/activation.h"
#include "core/kernel/ending.h"

namespace takt {

// What a node does when its clock is set, or is not to be trusted.
class ClockFaults {
 public:
  ClockFaults(KernelState& state, Replicas& replicas, Jobs& jobs, ReleaseTimers& timers, Leases& leases,
              Activation& activation, Ending& ending)
      : state_(state),
        replicas_(replicas),
        jobs_(jobs),
        timers_(timers),
        leases_(leases),
        activation_(activation),
        ending_(ending) {}

  // The agenda has been told the new time.
  void Stepped(Duration by);
  void SetTrusted(bool trusted);

 private:
  void Interrupt();

  KernelState& state_;
  Replicas& replicas_;
  Jobs& jobs_;
  ReleaseTimers& timers_;
  Leases& leases_;
  Activation& activation_;
  Ending& ending_;
};

}  // namespace takt
