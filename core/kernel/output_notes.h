#pragma once

#include "core/kernel/bodies.h"

namespace takt {

// Tells all nodes what the plant has, at logical instants: for driven() and applied() in every period, and
// for blocks that resume from a safe value only while there is one.
class OutputNotes {
 public:
  OutputNotes(KernelState& state, const Leases& leases, Publisher& publisher)
      : state_(state), leases_(leases), publisher_(publisher) {}

  // After a start, a step of the clock or a change of version.
  void JoinGrid();
  // For the timer of Phase::kOutputNote.
  void Due(Index channel);

 private:
  void PlanNext(Index channel, Instant from);

  KernelState& state_;
  const Leases& leases_;
  Publisher& publisher_;
};

}  // namespace takt
