#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/utsname.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "cli/operate/doctor/checks.h"
#include "lib/platform/real_time.h"

namespace takt::cli {
namespace {

Finding CheckPreemption() {
  utsname host{};
  ::uname(&host);
  const std::string version = fmt::format("{} ", host.version);
  const auto has = [&version](const char* word) {
    return version.find(fmt::format(" {} ", word)) != std::string::npos;
  };
  if (has("PREEMPT_RT"))
    return {"preemption", Finding::Level::kOk, fmt::format("Linux {} with PREEMPT_RT", host.release)};
  const char* model = has("PREEMPT_DYNAMIC") ? "PREEMPT_DYNAMIC"
                      : has("PREEMPT")       ? "PREEMPT"
                                             : "no kernel preemption";
  return {
      "preemption", Finding::Level::kWarning,
      fmt::format("Linux {} with {}: the kernel can hold up a latch for milliseconds", host.release, model),
      fmt::format("install a PREEMPT_RT kernel (Debian: linux-image-rt-amd64 or linux-image-rt-arm64){}",
                  has("PREEMPT_DYNAMIC") ? ", or at least boot with preempt=full" : "")};
}

std::string LimitFix(std::string_view limit, std::string_view capability) {
  return fmt::format(
      "add 'USER - {}' to /etc/security/limits.conf and log in again; the systemd units set it themselves, "
      "and a container needs {}",
      limit, capability);
}

Finding CheckPriorityLimit(int priority) {
  if (priority == kLatchPriority)
    return {"real-time limit", Finding::Level::kOk,
            fmt::format("SCHED_FIFO priority {} is granted", priority)};
  return {"real-time limit", Finding::Level::kWarning,
          priority == 0 ? "this user may not use SCHED_FIFO"
                        : fmt::format("SCHED_FIFO is granted up to priority {}, and a node asks for {}",
                                      priority, kLatchPriority),
          LimitFix(fmt::format("rtprio {}", kLatchPriority), "SYS_NICE")};
}

// A node locks its whole address space, most of it reserved and never used. This process tries as much.
Finding CheckMemoryLimit() {
  constexpr std::size_t kNodeAddressSpace = std::size_t{512} << 20U;
  void* reserved =
      ::mmap(nullptr, kNodeAddressSpace, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  const bool locked = ::mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
  if (reserved != MAP_FAILED) ::munmap(reserved, kNodeAddressSpace);
  if (locked) return {"memory limit", Finding::Level::kOk, "memory can be locked"};
  rlimit limit{};
  ::getrlimit(RLIMIT_MEMLOCK, &limit);
  return {"memory limit", Finding::Level::kWarning,
          fmt::format("only {} kB can be locked, so a latch can wait for a page", limit.rlim_cur / 1024),
          LimitFix("memlock unlimited", "IPC_LOCK")};
}

Finding CheckGovernor() {
  std::string governor;
  std::error_code absent;
  for (const auto& policy : std::filesystem::directory_iterator("/sys/devices/system/cpu/cpufreq", absent)) {
    std::ifstream(policy.path() / "scaling_governor") >> governor;
    if (governor.empty() || governor == "performance") continue;
    return {"CPU governor", Finding::Level::kWarning, governor + ": a core that has slowed down wakes late",
            "echo performance | sudo tee /sys/devices/system/cpu/cpufreq/policy*/scaling_governor"};
  }
  return {"CPU governor", Finding::Level::kOk,
          governor.empty() ? "this kernel does not scale the frequency" : governor};
}

Finding CheckWakeUps(int priority, Duration measure_for) {
  constexpr Duration kPeriod = std::chrono::milliseconds(1);
  std::vector<Duration> lateness;
  lateness.reserve(static_cast<std::size_t>(measure_for / kPeriod) + 1);
  {
    const RealTimeThread thread({"takt-doctor", priority}, [&] {
      const Duration start = std::chrono::steady_clock::now().time_since_epoch();
      for (Duration due = start + kPeriod; lateness.empty() || due <= start + measure_for;) {
        const timespec wake{due.count() / 1'000'000'000, due.count() % 1'000'000'000};
        ::clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, nullptr);
        lateness.push_back(std::chrono::steady_clock::now().time_since_epoch() - due);
        due += (std::max(lateness.back(), Duration::zero()) / kPeriod + 1) * kPeriod;
      }
    });
  }
  std::ranges::sort(lateness);
  Finding finding{"wake-up latency", Finding::Level::kOk,
                  fmt::format("median {}, p99 {}, max {} in {} wake-ups at 1 kHz",
                              RoundedDuration(lateness[lateness.size() / 2]),
                              RoundedDuration(lateness[lateness.size() * 99 / 100]),
                              RoundedDuration(lateness.back()), lateness.size())};
  if (lateness.back() <= kPeriod / 2) return finding;
  finding.level = Finding::Level::kWarning;
  finding.fix = fmt::format(
      "leave over {} of slack before each deadline, or mend the warnings above and give the node a core of "
      "its own (isolcpus=N, and `cpu: N`)",
      RoundedDuration(lateness.back()));
  return finding;
}

}  // namespace

std::vector<Finding> CheckScheduling(Duration measure_for) {
  const int priority = GrantedPriority(kLatchPriority);
  return {CheckPreemption(), CheckPriorityLimit(priority), CheckMemoryLimit(), CheckGovernor(),
          CheckWakeUps(priority, measure_for)};
}

}  // namespace takt::cli
