#pragma once

#include <semaphore.h>

#include <atomic>
#include <optional>

#include "core/executive/executive.h"
#include "lib/platform/clock.h"
#include "lib/platform/doorbell.h"
#include "lib/platform/real_time.h"
#include "lib/platform/ring.h"

namespace takt {

// A thread that runs one body at a time. All calls are the latch thread's.
class Worker {
 public:
  // It rings `ended` after each body.
  Worker(Executive& executive, const Clock& clock, const Doorbell& ended,
         const RealTimeThread::Options& options);
  // Waits for the body under way.
  ~Worker();
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;

  // From Run until PopEnded; otherwise kNoIndex.
  Index task() const noexcept { return task_; }
  void Run(Index task) noexcept;
  void SetPriority(int priority) noexcept { thread_->SetPriority(priority); }

  const stimulus::BodyEnded* Ended() const noexcept { return ended_.Front(); }
  void PopEnded() noexcept;

 private:
  void Serve();

  Executive& executive_;
  const Clock& clock_;
  const Doorbell& doorbell_;
  Index task_ = kNoIndex;
  Ring<Index> given_{1};
  Ring<stimulus::BodyEnded> ended_{1};
  sem_t wake_{};
  std::atomic<bool> stopping_{false};
  std::optional<RealTimeThread> thread_;
};

}  // namespace takt
