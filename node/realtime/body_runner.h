#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/kernel/kernel.h"
#include "node/realtime/preemption_stack.h"
#include "node/realtime/worker.h"

namespace takt {

// A hand-over costs two wake-ups, which is more than this many evaluator instructions take.
inline constexpr std::uint64_t kMostStepsInPlace = 2000;
inline constexpr Index kMostWorkers = 64;

// For each of the plan's tasks the worker that runs it on `node`, counted from the most urgent, or kNoIndex
// for the latch thread itself. That takes the bodies which are provably short, unless it would run them ahead
// of a more urgent one that is not.
std::vector<Index> AssignWorkers(const Plan& plan, Index node);

// Runs dispatched bodies, in place or on workers. All calls are the latch thread's.
class BodyRunner {
 public:
  // Workers get the priorities below `latch_priority`, and ring `ended`.
  BodyRunner(const Plan& plan, Index node, Kernel& kernel, const Clock& clock, const Doorbell& ended,
             int latch_priority);

  void Dispatch(Index task) noexcept;
  void Overran(Index task) noexcept;
  void ClockStepped() noexcept;
  // Hands the workers what the calls above left for them, and the bodies whose place in a table has come.
  void WakeWorkers() noexcept;
  // When that is next needed for a table, or kNever.
  Instant NextStart() const noexcept { return stack_ ? stack_->NextStart() : kNever; }

  // The level of the most urgent body that waits to run in place, or kNoIndex. None can run until the end
  // of the last one is taken.
  Index NextLevel() const noexcept;
  // Runs that body, and returns when it ended.
  Instant RunNext(Instant began) noexcept;

  // Takes the earliest end that is not yet told, unless that was after `limit`.
  std::optional<stimulus::BodyEnded> TakeEnded(Instant limit) noexcept;

 private:
  struct Waiting {
    Index level = 0;
    std::uint64_t order = 0;
    Index task = 0;

    friend auto operator<=>(const Waiting&, const Waiting&) = default;
  };

  void StartStacked() noexcept;

  const Plan& plan_;
  Kernel& kernel_;
  const Clock& clock_;
  std::vector<Index> worker_of_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::vector<Waiting> waiting_;          // a heap
  std::optional<PreemptionStack> stack_;  // takes the place of that under edf and cyclic
  std::uint64_t dispatched_ = 0;
  std::optional<stimulus::BodyEnded> ended_in_place_;
};

}  // namespace takt
