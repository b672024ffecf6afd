#pragma once

#include <semaphore.h>

#include <atomic>
#include <optional>

#include "core/kernel/kernel.h"
#include "lib/platform/clock.h"
#include "lib/platform/doorbell.h"
#include "lib/platform/real_time.h"
#include "lib/platform/ring.h"

namespace takt {

// A thread that runs bodies in the order in which it is given them. All calls are the latch thread's.
class Worker {
 public:
  // At most `tasks` bodies are outstanding at once. It rings `ended` after each.
  Worker(Kernel& kernel, const Clock& clock, const Doorbell& ended, std::size_t tasks,
         const RealTimeThread::Options& options);
  // Waits for the body under way, and starts no other.
  ~Worker();
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;

  // These two take effect at the next Wake, so that their system calls delay no latch.
  void Give(Index task) noexcept;
  // If nothing else waits here, the body whose result is no longer wanted finishes as an ordinary thread.
  void Overran(Index task) noexcept;
  void Wake() noexcept;

  const stimulus::BodyEnded* FirstEnded() const noexcept { return ended_.Front(); }
  void PopEnded() noexcept;

 private:
  void Run();

  Kernel& kernel_;
  const Clock& clock_;
  const Doorbell& doorbell_;
  Ring<Index> given_;
  Ring<stimulus::BodyEnded> ended_;
  sem_t wake_{};
  std::atomic<bool> stopping_{false};
  std::size_t outstanding_ = 0;
  Index last_given_ = kNoIndex;
  bool to_wake_ = false;
  bool to_demote_ = false;
  std::optional<RealTimeThread> thread_;
};

}  // namespace takt
