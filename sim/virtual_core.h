#pragma once

#include <optional>
#include <vector>

#include "core/archive.h"
#include "core/executive/run_queue.h"

namespace takt {

// One simulated core. It spends true time on the first of the bodies that a RunQueue has started.
class VirtualCore {
 public:
  struct Body {
    Index task = 0;
    Duration remaining{};
    Instant began = kNever;  // once time has been spent on it
  };

  // Ahead of any change to the queue.
  void RunUntil(const RunQueue& queue, Instant now);
  void SuspendUntil(Instant end) { since_ = std::max(since_, end); }

  void Start(Index task, Duration time) { bodies_.push_back({task, time}); }
  Instant NextEnd(const RunQueue& queue) const;
  // One that needs no more time, even if another has just preempted it.
  std::optional<Body> TakeEnded();
  void Clear() { bodies_.clear(); }

  void Transfer(Archive& archive) { archive(bodies_, since_); }
  void ForgetThePast();

 private:
  std::vector<Body> bodies_;
  Instant since_ = kLongAgo;
};

}  // namespace takt
