#pragma once

#include <optional>
#include <span>

#include "core/kernel/bodies.h"

namespace takt {

// From a release until its job has all its inputs.
class InputLatch {
 public:
  InputLatch(KernelState& state, Jobs& jobs, Modes& modes, MissPolicy& misses, OutputLatch& outputs,
             Bodies& bodies)
      : state_(state), jobs_(jobs), modes_(modes), misses_(misses), outputs_(outputs), bodies_(bodies) {}

  // Releases the task now. With a `refusal` the job is missed for that.
  void Latch(Task& task, std::int64_t instance, std::optional<MissCause> refusal, Instant birth);
  // Gives an earlier member's signal to the jobs that wait for it.
  void OfferChained(Task& task, Index input, const SignalStamp& stamp, std::span<const Value> values);

 private:
  void LatchInputs(Task& task, Job& job);
  void MakeReady(Task& task, Job& job);

  KernelState& state_;
  Jobs& jobs_;
  Modes& modes_;
  MissPolicy& misses_;
  OutputLatch& outputs_;
  Bodies& bodies_;
};

}  // namespace takt
