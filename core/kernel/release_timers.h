#pragma once

#include "core/kernel/kernel_state.h"

namespace takt {

// Says when a task is next to be released, or to be missed because nothing releases it.
class ReleaseTimers {
 public:
  explicit ReleaseTimers(KernelState& state) : state_(state) {}

  void JoinGrid(Actor& actor);
  void Trigger(Task& task, Instant birth);
  void WatchTriggers(Task& task);

 private:
  KernelState& state_;
};

}  // namespace takt
