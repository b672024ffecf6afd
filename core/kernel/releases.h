#pragma once

#include <vector>

#include "core/kernel/input_latch.h"
#include "core/kernel/mode_recall.h"

namespace takt {

// Decides whether a task is released: by its grid, a trigger, a device or an announcement. The five kinds of
// actor differ only in that and in whether they have a deadline, so all else serves them alike.
class Releases {
 public:
  Releases(KernelState& state, Replicas& replicas, Jobs& jobs, ReleaseTimers& timers, Modes& modes,
           ModeRecall& recall, Activation& activation, MissPolicy& misses, InputLatch& inputs);

  // For the timers of Phase::kRelease and Phase::kArrivalStart.
  void Due(Task& task);
  void ArrivalOverdue(Index local);
  // Ahead of its phase.
  void ReleaseIfTriggered(Task& task);
  // For a trial of one of its triggers.
  void ReleaseOnTrial(Task& task, const SignalInput& trigger);

  // For a transaction that has members here.
  void Announced(const stimulus::Sync& sync);
  bool IsTrigger(Index channel) const;
  void Raised(const stimulus::DeviceRaised& raised);

 private:
  void ReleaseOnGrid(Task& task);
  void StartOnArrival(Index local, SyncWatch::Instance instance);
  bool Enter(Task& task, std::int64_t instance);

  KernelState& state_;
  Replicas& replicas_;
  Jobs& jobs_;
  ReleaseTimers& timers_;
  Modes& modes_;
  ModeRecall& recall_;
  Activation& activation_;
  MissPolicy& misses_;
  InputLatch& inputs_;
  std::vector<std::vector<Task*>> triggered_;  // by each of the node's channels
};

}  // namespace takt
