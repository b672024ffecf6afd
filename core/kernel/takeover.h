#pragma once

#include "core/apply/succession.h"
#include "core/kernel/mode_recall.h"
#include "core/kernel/mode_switches.h"
#include "core/kernel/output_notes.h"

namespace takt {

// From the kernel of one version of the system file to that of the next, between the outputs and the inputs
// of one instant.
class Takeover {
 public:
  Takeover(KernelState& state, Replicas& replicas, Jobs& jobs, ReleaseTimers& timers, Leases& leases,
           ModeRecall& recall, Activation& activation, ModeSwitches& modes, Bodies& bodies,
           OutputNotes& notes)
      : state_(state),
        replicas_(replicas),
        jobs_(jobs),
        timers_(timers),
        leases_(leases),
        recall_(recall),
        activation_(activation),
        modes_(modes),
        bodies_(bodies),
        notes_(notes) {}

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

  KernelState& state_;
  Replicas& replicas_;
  Jobs& jobs_;
  ReleaseTimers& timers_;
  Leases& leases_;
  ModeRecall& recall_;
  Activation& activation_;
  ModeSwitches& modes_;
  Bodies& bodies_;
  OutputNotes& notes_;
};

}  // namespace takt
