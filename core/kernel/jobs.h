#pragma once

#include <optional>

#include "core/kernel/kernel_state.h"
#include "core/kernel/replicas.h"

namespace takt {

// Opens and closes a node's jobs, and tells their transactions.
class Jobs {
 public:
  Jobs(KernelState& state, Replicas& replicas) : state_(state), replicas_(replicas) {}

  // A job that is released now. The task's queue must have room.
  Job& Open(Task& task, std::int64_t instance, Instant birth);
  void Retire(Task& task, Job& job);
  // All of an actor's, and the releases that are owed to it. With a cause their instances are missed.
  void Drop(Actor& actor, std::optional<MissCause> cause);

  // These are for a task's part in an instance of its transaction, if it has one.
  void EndInstance(const Task& task, const Job& job);
  void MissInstances(const Task& task, MissCause cause, std::int64_t first, Instant start,
                     std::int64_t count = 1);

 private:
  KernelState& state_;
  Replicas& replicas_;
};

}  // namespace takt
