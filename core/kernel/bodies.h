#pragma once

#include <span>
#include <vector>

#include "core/kernel/output_latch.h"

namespace takt {

// Takes a result's signals to their readers. Those may make further jobs ready, so it stands above Bodies.
class Publisher {
 public:
  virtual ~Publisher() = default;
  virtual void Publish(Index signal, const SignalStamp& stamp, std::span<const Value> values) = 0;
};

// Hands ready jobs to the host, one of each actor at a time, and takes their results.
class Bodies {
 public:
  Bodies(KernelState& state, Replicas& replicas, OutputLatch& outputs, Publisher& publisher);

  void DispatchNext(Actor& actor);
  // For the task that is its actor's `running_task`.
  void Ended(const stimulus::BodyEnded& ended);

 private:
  bool ReplicaMayRun(Replica& replica, Job* ready);
  void EndTrial(Task& task, Job& job, const Actor& actor);
  bool CanEmit(Task& task, Job& job, const Actor& actor);
  void Emit(Task& task, Job& job, Actor& actor);
  void SetAlarm(const Task& task, const Job& job, const Actor& actor);

  KernelState& state_;
  Replicas& replicas_;
  OutputLatch& outputs_;
  Publisher& publisher_;
  std::vector<Value> trial_;  // room for the longest
};

}  // namespace takt
