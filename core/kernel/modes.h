#pragma once

#include <vector>

#include "core/kernel/jobs.h"
#include "core/kernel/release_timers.h"

namespace takt {

// Which of a node's tasks the present modes let run, and what a switch does.
class Modes {
 public:
  Modes(KernelState& state, Jobs& jobs, ReleaseTimers& timers);

  bool Allow(const Task& task) const;
  // Whether the node has been told this period's mode. True for a task that depends on none.
  bool AreCurrentFor(const Task& task) const;

  // Takes the present modes as they are, with no switch.
  void Begin(const Actor& actor);
  // For each value that takes effect. `signal` is the Plan's.
  void TookEffect(Index signal);

 private:
  bool IsDriven(Index channel) const;

  KernelState& state_;
  Jobs& jobs_;
  ReleaseTimers& timers_;
  std::vector<bool> is_mode_;  // for each of the node's signals
};

}  // namespace takt
