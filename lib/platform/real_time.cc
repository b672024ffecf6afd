#include "lib/platform/real_time.h"

#include <fmt/core.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>

#include "lib/platform/descriptor.h"

namespace takt {
namespace {

constexpr std::size_t kRealTimeStack = std::size_t{256} * 1024;
thread_local bool on_real_time_path = false;

bool TryPriority(int priority) {
  bool granted = false;
  std::thread([&] {
    const sched_param parameters{priority};
    granted = sched_setscheduler(0, SCHED_FIFO, &parameters) == 0;
  }).join();
  return granted;
}

// Without the right to lock, bringing it in still spares the first use a page fault.
void BringIntoMemory(void* start, std::size_t size, bool writable) {
  if (mlock(start, size) != 0) madvise(start, size, writable ? MADV_POPULATE_WRITE : MADV_POPULATE_READ);
}

// The other libraries are the control plane's, and would treble the resident size.
bool IsRealTimeLibrary(const std::filesystem::path& path) {
  constexpr std::array<std::string_view, 7> kPrefixes{"libc.",     "libm.",      "libstdc++.", "libgcc",
                                                      "libgpiod.", "libsodium.", "libsleef."};
  const std::string name = path.filename();
  return std::ranges::any_of(kPrefixes,
                             [&name](std::string_view prefix) { return name.starts_with(prefix); });
}

void BringInMappings() {
  // A sanitizer's shadow memory is terabytes of anonymous mappings.
  constexpr std::uintptr_t kLargestMapping = std::uintptr_t{1} << 27U;
  std::error_code ignored;
  const std::string program = std::filesystem::read_symlink("/proc/self/exe", ignored);
  std::ifstream maps("/proc/self/maps");
  std::uintptr_t guard_end = 0;
  for (std::string line; std::getline(maps, line);) {
    std::istringstream words(line);
    std::uintptr_t begin = 0;
    std::uintptr_t end = 0;
    std::string access;
    std::string skipped;
    std::string path;
    (words >> std::hex >> begin).ignore() >> end >> access >> skipped >> skipped >> skipped >> std::ws;
    std::getline(words, path);
    if (access.starts_with("---")) {
      if (end - begin <= 65536) guard_end = end;
      continue;
    }
    // What follows a guard page is a thread's stack, of which an ordinary thread uses little.
    const bool data =
        path == "[heap]" || (path.empty() && begin != guard_end && end - begin <= kLargestMapping);
    if (data || (!path.empty() && path == program) || IsRealTimeLibrary(path)) {
      BringIntoMemory(reinterpret_cast<void*>(begin), end - begin, access[1] == 'w');
    }
  }
}

class ThreadAttributes {
 public:
  ThreadAttributes() { pthread_attr_init(&attributes_); }
  ~ThreadAttributes() { pthread_attr_destroy(&attributes_); }
  ThreadAttributes(const ThreadAttributes&) = delete;
  ThreadAttributes& operator=(const ThreadAttributes&) = delete;

  pthread_attr_t* get() { return &attributes_; }

 private:
  pthread_attr_t attributes_{};
};

void BringInOwnStack() {
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) return;
  void* stack = nullptr;
  std::size_t size = 0;
  if (pthread_attr_getstack(&attributes, &stack, &size) == 0) BringIntoMemory(stack, size, true);
  pthread_attr_destroy(&attributes);
}

}  // namespace

int GrantedPriority(int wanted) {
  if (TryPriority(wanted)) return wanted;
  rlimit limit{};
  getrlimit(RLIMIT_RTPRIO, &limit);
  const int allowed = static_cast<int>(std::min(limit.rlim_cur, static_cast<rlim_t>(wanted)));
  return allowed > 0 && TryPriority(allowed) ? allowed : 0;
}

bool LockMemory() {
  // Under MCL_FUTURE a finite limit would make a later mmap fail, and with it a thread of the control plane.
  const bool locked = mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
  BringInMappings();
  return locked;
}

std::string MissingPrivileges(bool real_time, bool memory_locked) {
  if (real_time && memory_locked) return {};
  const char* lacking = real_time       ? "locked memory"
                        : memory_locked ? "real-time priority"
                                        : "real-time priority and locked memory";
  return fmt::format(
      "running without {}, so timing is looser; to grant that, add 'USER - rtprio {}' and 'USER - memlock "
      "unlimited' to /etc/security/limits.conf and log in again, or give a container the capabilities "
      "SYS_NICE and IPC_LOCK",
      lacking, kLatchPriority);
}

bool OnRealTimePath() noexcept { return on_real_time_path; }

RealTimeThread::RealTimeThread(Options options, std::function<void()> function)
    : options_(std::move(options)), function_(std::move(function)), priority_(options_.priority) {
  ThreadAttributes attributes;
  const sched_param parameters{options_.priority};
  pthread_attr_setstacksize(attributes.get(), kRealTimeStack);
  if (options_.priority > 0) {
    pthread_attr_setinheritsched(attributes.get(), PTHREAD_EXPLICIT_SCHED);
    pthread_attr_setschedpolicy(attributes.get(), SCHED_FIFO);
    pthread_attr_setschedparam(attributes.get(), &parameters);
  }
  if (options_.cpu) {
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(static_cast<std::size_t>(*options_.cpu), &cpus);
    pthread_attr_setaffinity_np(attributes.get(), sizeof cpus, &cpus);
  }
  const int error = pthread_create(&thread_, attributes.get(), Enter, this);
  if (error == EINVAL && options_.cpu) {
    throw std::runtime_error(fmt::format("cpu: {} is not a core that this process may use", *options_.cpu));
  }
  if (error != 0)
    throw std::system_error(error, std::generic_category(), "start the thread " + options_.name);
}

RealTimeThread::~RealTimeThread() { pthread_join(thread_, nullptr); }

void* RealTimeThread::Enter(void* self) {
  RealTimeThread& thread = *static_cast<RealTimeThread*>(self);
  prctl(PR_SET_NAME, thread.options_.name.c_str());
  prctl(PR_SET_TIMERSLACK, 1);  // an ordinary thread's timers are otherwise 50 us late
  BringInOwnStack();
  thread.id_.store(gettid(), std::memory_order_relaxed);
  on_real_time_path = true;
  thread.function_();
  on_real_time_path = false;
  return nullptr;
}

void RealTimeThread::SetPriority(int priority) noexcept {
  const pid_t id = id_.load(std::memory_order_relaxed);
  if (priority == priority_ || id == 0) return;
  // Not pthread_setschedparam, which takes a lock.
  const sched_param parameters{priority};
  if (sched_setscheduler(id, priority == 0 ? SCHED_OTHER : SCHED_FIFO, &parameters) == 0)
    priority_ = priority;
}

}  // namespace takt
