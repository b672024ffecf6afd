#pragma once

#include <optional>
#include <span>

#include "core/kernel/bodies.h"

namespace takt {

// From a release until its job has all its inputs.
//
// Tasks in a cycle could keep each other stale for ever. So one that lacks only what the cycle gives runs on
// trial, and tells the next its result and through how many tasks trials have come. Once that is all of the
// cycle, each has shown that it is alive and has worked in its other inputs, and those results serve as
// initial values do.
class InputLatch {
 public:
  InputLatch(KernelState& state, Jobs& jobs, Modes& modes, const Leases& leases, OutputLatch& outputs,
             Bodies& bodies)
      : state_(state), jobs_(jobs), modes_(modes), leases_(leases), outputs_(outputs), bodies_(bodies) {}

  // Releases the task now. With a `refusal` the job is missed for that.
  void Latch(Task& task, std::int64_t instance, std::optional<MissCause> refusal, Instant birth);
  // Releases an event task for a trial of its trigger.
  void LatchOnTrial(Task& task, const SignalInput& trigger);
  // Gives an earlier member's signal to the jobs that wait for it, or with `trial` its trial.
  void OfferChained(Task& task, Index input, const SignalStamp& stamp, std::span<const Value> values,
                    bool trial);

 private:
  Job* Open(Task& task, std::int64_t instance, Instant birth);
  void Admit(Task& task, Job& job, std::optional<MissCause> refusal);
  bool PassesStep(Task& task, Job& job);
  bool PassesGate(Task& task, Job& job);
  bool LatchReadings(Task& task, Job& job);
  bool LatchSignal(Task& task, Job& job, std::size_t input);
  void AwaitChained(Task& task, Job& job, std::size_t input);
  Index TrialsOf(Index signal) const;
  Task::Lapse LapseOf(const Resumption& resumption) const;
  void MakeReady(Task& task, Job& job);

  KernelState& state_;
  Jobs& jobs_;
  Modes& modes_;
  const Leases& leases_;
  OutputLatch& outputs_;
  Bodies& bodies_;
};

}  // namespace takt
