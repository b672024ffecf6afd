// Gives this process a clock of its own, which a test steps and slews through the file that TAKT_PROBE_CLOCK
// names (harness/own_clock.py). The linker sends Takt's calls here; the host's clock is only read. Unlike a
// real step, one of these wakes nobody: the process finds it at its next turn.
#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <span>

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the linker's names.
extern "C" {
int __real_clock_gettime(clockid_t clock, timespec* time);
int __real_ppoll(pollfd* descriptors, nfds_t count, const timespec* timeout, const sigset_t* mask);
int __real_recvmmsg(int socket, mmsghdr* messages, unsigned count, int flags, timespec* timeout);
}

namespace {

constexpr std::int64_t kBillion = 1'000'000'000;
constexpr std::int64_t kMillion = 1'000'000;

// Nanoseconds. It runs fast by `drift_ppm` between two instants of the host's CLOCK_REALTIME.
struct ClockError {
  std::atomic<std::int64_t> step, drift_ppm, drift_from, drift_until;
  std::atomic<std::int64_t> host_boot;  // the host's CLOCK_REALTIME - CLOCK_MONOTONIC

  std::int64_t SlewAt(std::int64_t host) const {
    const std::int64_t from = drift_from;
    return std::max<std::int64_t>(std::min<std::int64_t>(host, drift_until) - from, 0) * drift_ppm / kMillion;
  }
};

const ClockError* MapClockError() noexcept {
  const char* path = std::getenv("TAKT_PROBE_CLOCK");
  if (path == nullptr) return nullptr;
  const int file = open(path, O_RDONLY | O_CLOEXEC);
  const void* mapped = mmap(nullptr, sizeof(ClockError), PROT_READ, MAP_SHARED, file, 0);
  if (mapped == MAP_FAILED) std::abort();
  close(file);
  return static_cast<const ClockError*>(mapped);
}

const ClockError* const kClockError = MapClockError();

std::int64_t NanosOf(timespec time) { return time.tv_sec * kBillion + time.tv_nsec; }
timespec TimespecOf(std::int64_t nanos) { return {nanos / kBillion, nanos % kBillion}; }

std::int64_t HostNow() {
  timespec now{};
  __real_clock_gettime(CLOCK_REALTIME, &now);
  return NanosOf(now);
}

timespec OwnRealTime(timespec host) {
  return TimespecOf(NanosOf(host) + kClockError->SlewAt(NanosOf(host)) + kClockError->step);
}

}  // namespace

extern "C" {
// As on Linux, a slew moves both clocks, and a step only CLOCK_REALTIME.
int __wrap_clock_gettime(clockid_t clock, timespec* time) {
  const int status = __real_clock_gettime(clock, time);
  if (kClockError == nullptr) return status;
  if (clock == CLOCK_REALTIME) *time = OwnRealTime(*time);
  if (clock == CLOCK_MONOTONIC)
    *time = TimespecOf(NanosOf(*time) + kClockError->SlewAt(NanosOf(*time) + kClockError->host_boot));
  return status;
}

int __wrap_ppoll(pollfd* descriptors, nfds_t count, const timespec* timeout, const sigset_t* mask) {
  if (kClockError == nullptr || timeout == nullptr) return __real_ppoll(descriptors, count, timeout, mask);
  const std::int64_t now = HostNow();
  const std::int64_t gained = kClockError->SlewAt(now + NanosOf(*timeout)) - kClockError->SlewAt(now);
  const timespec own = TimespecOf(NanosOf(*timeout) - gained);
  return __real_ppoll(descriptors, count, &own, mask);
}

int __wrap_recvmmsg(int socket, mmsghdr* messages, unsigned count, int flags, timespec* timeout) {
  const int received = __real_recvmmsg(socket, messages, count, flags, timeout);
  if (kClockError == nullptr || received <= 0) return received;
  for (mmsghdr& message : std::span(messages, static_cast<std::size_t>(received))) {
    cmsghdr* control = CMSG_FIRSTHDR(&message.msg_hdr);
    if (control == nullptr || control->cmsg_type != SCM_TIMESTAMPNS) continue;
    timespec stamp{};
    std::memcpy(&stamp, CMSG_DATA(control), sizeof stamp);
    stamp = OwnRealTime(stamp);
    std::memcpy(CMSG_DATA(control), &stamp, sizeof stamp);
  }
  return received;
}
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
