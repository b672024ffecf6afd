#pragma once

#include <pthread.h>

#include <atomic>
#include <functional>
#include <optional>
#include <string>

namespace takt {

// Above the kernel's interrupt threads (50), and below its watchdog and migration threads.
inline constexpr int kLatchPriority = 80;

// The highest SCHED_FIFO priority up to `wanted` that this process may use; 0 if there is none.
int GrantedPriority(int wanted);

// Brings in and locks all that the real-time path can touch, so call it when that is allocated. What the
// control plane maps later is not locked. False if the limit is too low; the memory is then only brought in.
bool LockMemory();

// What to tell a user who lacks these privileges; empty if both are there.
std::string MissingPrivileges(bool real_time, bool memory_locked);

// Whether the calling thread is a RealTimeThread within its function, and so must not allocate.
bool OnRealTimePath() noexcept;

// A thread with a small stack that is in memory. The destructor joins it.
class RealTimeThread {
 public:
  struct Options {
    std::string name;
    int priority = 0;  // under SCHED_FIFO; 0 for an ordinary thread
    std::optional<int> cpu;
  };

  // Throws if the thread cannot be started as asked.
  RealTimeThread(Options options, std::function<void()> function);
  ~RealTimeThread();
  RealTimeThread(const RealTimeThread&) = delete;
  RealTimeThread& operator=(const RealTimeThread&) = delete;

  // At most its first priority; 0 makes it an ordinary thread. For one calling thread; never blocks.
  void SetPriority(int priority) noexcept;

 private:
  static void* Enter(void* self);

  Options options_;
  std::function<void()> function_;
  pthread_t thread_{};
  std::atomic<pid_t> id_{0};
  int priority_;
};

}  // namespace takt
