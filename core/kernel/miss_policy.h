#pragma once

#include "core/kernel/activation.h"
#include "core/kernel/ending.h"

namespace takt {

// Counts how releases end, tells the leases, and stops an actor that may not miss.
class MissPolicy {
 public:
  MissPolicy(KernelState& state, Replicas& replicas, Jobs& jobs, Modes& modes, Leases& leases,
             Activation& activation, Ending& ending)
      : state_(state),
        replicas_(replicas),
        jobs_(jobs),
        modes_(modes),
        leases_(leases),
        activation_(activation),
        ending_(ending) {}

  void CountGood(Task& task, const Job& job);
  void CountMissed(Task& task, const Job& job);
  // For `count` releases from now on that get no job.
  void CountRefused(Task& task, MissCause cause, std::int64_t instance, std::int64_t count = 1);
  // For a miss that is no release.
  void CountBetweenReleases(Task& task, MissCause cause, Index culprit);
  // For the timer of Phase::kSilence. No release would ever count further misses, so this one reaches the
  // limit.
  void CountSilence(Task& task);

 private:
  void Count(Task& task, const Job* job, const event::Missed& missed, bool ends_instance);

  KernelState& state_;
  Replicas& replicas_;
  Jobs& jobs_;
  Modes& modes_;
  Leases& leases_;
  Activation& activation_;
  Ending& ending_;
};

}  // namespace takt
