#pragma once

#include "core/kernel/kernel_state.h"

namespace takt {

// Which of a node's tasks the present modes let run.
class Modes {
 public:
  explicit Modes(KernelState& state) : state_(state) {}

  // By the last mode that the node was told.
  bool Allow(const Task& task) const;
  bool Allow(const Actor& actor) const { return Allow(state_.TaskAt(actor.plan.tasks.front())); }
  // These are true for a task that depends on no mode.
  bool AreKnownFor(const Task& task) const;
  bool AreCurrentFor(const Task& task) const;

 private:
  KernelState& state_;
};

}  // namespace takt
