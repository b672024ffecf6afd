#pragma once

#include "core/kernel/jobs.h"
#include "core/kernel/leases.h"
#include "core/kernel/release_timers.h"

namespace takt {

// Starts and stops a node's actors.
class Activation {
 public:
  Activation(KernelState& state, Replicas& replicas, Jobs& jobs, ReleaseTimers& timers, Modes& modes,
             Leases& leases)
      : state_(state), replicas_(replicas), jobs_(jobs), timers_(timers), modes_(modes), leases_(leases) {}

  // It is not stopped, has started up, and is in its mode.
  bool IsActive(const Task& task) const;

  // Plans the start-up sequence, which waits for a trusted clock and for its mode, and what follows it.
  void Activate(Actor& actor);
  void Stop(Actor& actor);
  // Gives up its start-up, which begins again with the next news of its mode.
  void Postpone(Actor& actor);
  // On an operator's command.
  void SetRunning(Index index, bool running);

 private:
  KernelState& state_;
  Replicas& replicas_;
  Jobs& jobs_;
  ReleaseTimers& timers_;
  Modes& modes_;
  Leases& leases_;
};

}  // namespace takt
