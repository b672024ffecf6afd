#pragma once

#include <vector>

#include "core/apply/succession.h"
#include "core/kernel/bodies.h"

namespace takt {

// From the kernel of one version of the system file to that of the next, between the outputs and the inputs
// of one instant.
class Takeover {
 public:
  Takeover(KernelState& state, Replicas& replicas, Jobs& jobs, ReleaseTimers& timers, Modes& modes,
           Activation& activation, Bodies& bodies)
      : state_(state),
        replicas_(replicas),
        jobs_(jobs),
        timers_(timers),
        modes_(modes),
        activation_(activation),
        bodies_(bodies),
        in_use_(state.local.channels.size()) {}

  void PauseAt(Instant at);
  bool paused() const { return state_.agenda.Passed(state_.node.pause); }
  // `before` is that of the paused kernel.
  void Succeed(Takeover& before, const Succession& succession);

 private:
  void Leave(const Succession& succession);
  void SucceedSignals(KernelState& before, const Succession& succession);
  void SucceedTransactions(const KernelState& before, const Succession& succession);
  void SucceedActor(Actor& actor, Takeover& before, const Succession& succession);
  void SucceedJobs(Task& task, const Task& was, const Succession& succession);
  void SucceedOutputs(const KernelState& before, const Succession& succession);

  KernelState& state_;
  Replicas& replicas_;
  Jobs& jobs_;
  ReleaseTimers& timers_;
  Modes& modes_;
  Activation& activation_;
  Bodies& bodies_;
  std::vector<bool> in_use_;  // the channels that some task is to drive
};

}  // namespace takt
