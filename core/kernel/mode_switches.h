#pragma once

#include <vector>

#include "core/kernel/activation.h"

namespace takt {

// What a switch of modes does, and what the loss of their signal does.
class ModeSwitches {
 public:
  ModeSwitches(KernelState& state, Jobs& jobs, ReleaseTimers& timers, const Modes& modes, Leases& leases,
               Activation& activation);

  // Takes the present modes as they are, with no switch.
  void Begin(const Actor& actor);
  // For each value that takes effect. `signal` is the Plan's.
  void TookEffect(Index signal) {
    if (state_.local.modes.Has(signal)) Follow(state_.local.modes.local(signal));
  }
  // For the timer of Phase::kModeLost.
  void Lost(Index local);

 private:
  void Follow(Index local);
  void Enter(Actor& actor);
  void Leave(Actor& actor);
  void Watch(Index signal);
  Task& FirstTaskOf(const Actor& actor) { return state_.TaskAt(actor.plan.tasks.front()); }

  KernelState& state_;
  Jobs& jobs_;
  ReleaseTimers& timers_;
  const Modes& modes_;
  Leases& leases_;
  Activation& activation_;
  std::vector<std::vector<Actor*>> gated_;  // by each set of modes
};

}  // namespace takt
