#pragma once

#include <span>
#include <vector>

#include "core/apply/succession.h"
#include "core/kernel/arena.h"
#include "core/kernel/task.h"
#include "core/plan/plan.h"

namespace takt {

// An actor's memory. A body works on a copy, which replaces the memory only if the result is good and in
// time: that keeps late and non-finite values out of block state.
class Actor {
 public:
  struct State {
    Index running_task = kNoIndex;  // in the Plan
    Index running_job = 0;
    std::int64_t releases = 0;
    std::int64_t tunings = 0;      // how often its parameters were changed
    Instant active_from = kNever;  // the end of its start-up sequence; kNever until that is planned
    Instant parameters_from = kLongAgo;
    bool started_up = false;
    bool stopped = false;
    bool has_completed = false;
    bool restarts = false;
    bool has_new_parameters = false;
  };

  Actor(Arena& arena, const ActorPlan& actor);

  bool SetParameter(Index parameter, Value value, Instant from);
  // Before the body of the release at `start`, while none runs: takes in new parameters, or starts afresh.
  void Prepare(Instant start);
  // On any thread.
  void RunBody(Task& task, const Job& job) noexcept;
  void Commit();
  // These four are for when no body runs. Adopt takes another replica's memory, with the parameters in it.
  void Adopt(std::span<const Value> memory, std::int64_t tunings);
  // For the actor that decides a set of modes.
  void SetMode(const Output& signal, std::size_t modes, std::size_t mode);
  // Makes the memory the last result.
  void Recall();
  void Succeed(const Actor& before, const Succession::Actor& kept);
  void ForgetInputs(const TaskPlan& task);
  void Name(StateNamer& name);
  std::span<const Value> memory() const { return memory_; }
  std::span<const Value> parameters() const { return parameters_; }

  // Of the last body.
  const Fault& fault() const { return fault_; }
  std::span<const Value> result() const { return work_; }
  bool Skipped(const TaskPlan& task) const {
    return task.guard_slot != kNoIndex && !work_[task.guard_slot].boolean();
  }
  bool Emits(const TaskPlan& task, const Output& output) const {
    return !Skipped(task) && (output.when_slot == kNoIndex || work_[output.when_slot].boolean());
  }

  const ActorPlan& plan;
  State& state;

 private:
  std::span<Value> memory_;
  std::span<Value> parameters_;
  std::vector<Value> work_;
  Fault fault_;
};

}  // namespace takt
