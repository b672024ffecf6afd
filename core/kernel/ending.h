#pragma once

#include <vector>

#include "core/kernel/jobs.h"
#include "core/kernel/leases.h"

namespace takt {

// The end of a node's run: what is outstanding runs out, the shutdown sequences run, and all goes safe.
class Ending {
 public:
  Ending(KernelState& state, Jobs& jobs, const Modes& modes, Leases& leases)
      : state_(state), jobs_(jobs), modes_(modes), leases_(leases), in_use_(state.local.channels.size()) {}

  void EndAt(Instant at);
  // For the timer of Phase::kEnd.
  void Due();
  void ShutDownIfDrained();
  void ShutDown();
  // For each release that ends, either way.
  void StepEnded(const Task& task);
  // At once, without any sequence.
  void Finish();

 private:
  KernelState& state_;
  Jobs& jobs_;
  const Modes& modes_;
  Leases& leases_;
  std::vector<bool> in_use_;  // the channels that a shutdown sequence writes
};

}  // namespace takt
