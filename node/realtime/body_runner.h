#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/executive/executive.h"
#include "node/realtime/worker.h"

namespace takt {

// A live node's processor. It runs the bodies that the executive picks: a short one in place, and any other
// on a worker whose priority follows the body's place among those that have started. All calls are the latch
// thread's.
class BodyRunner {
 public:
  // Workers get the priorities below `latch_priority`, and ring `ended`.
  BodyRunner(const Plan& plan, Index node, Executive& executive, const Clock& clock, const Doorbell& ended,
             int latch_priority);

  // Hands the workers the bodies whose turn it is, until it is that of a short one. Returns whether it is.
  bool StartOnWorkers() noexcept;
  // No body can run in place until the end of the last one is taken.
  bool HasOneInPlace() const noexcept;
  // Runs that body, and returns when it ended.
  Instant RunInPlace(Instant began) noexcept;
  // Takes the earliest end that is not yet told, unless that was after `limit`.
  std::optional<stimulus::BodyEnded> TakeEnded(Instant limit) noexcept;

  // Another version has taken over, so no result of these workers is wanted.
  void Retire() noexcept;

 private:
  int PriorityAt(int place) const;
  bool HandOver(const RunQueue::Body& body);
  void RankWorkers(Index starting, Worker* its_worker);

  Executive& executive_;
  RunQueue& queue_;
  const Clock& clock_;
  int latch_priority_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::optional<stimulus::BodyEnded> ended_in_place_;
};

}  // namespace takt
