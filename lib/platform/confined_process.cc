#include "lib/platform/confined_process.h"

#include <fcntl.h>
#include <poll.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <array>
#include <csignal>
#include <cstddef>
#include <memory>
#include <stdexcept>

namespace takt {
namespace {

using SeccompFilter = std::unique_ptr<void, decltype(&::seccomp_release)>;

// Any other system call ends the process.
SeccompFilter ComputeOnlyFilter(int pipe) {
  // libseccomp refuses an action that the kernel lacks. The copy has one thread, so either ends it.
  const std::uint32_t kill = ::seccomp_api_get() >= 3 ? SCMP_ACT_KILL_PROCESS : SCMP_ACT_KILL_THREAD;
  SeccompFilter filter(::seccomp_init(kill), &::seccomp_release);
  const auto require = [](int result) {
    if (result != 0) throw std::runtime_error("cannot make a seccomp filter: " + ErrorText(-result));
  };
  require(filter ? ::seccomp_attr_set(filter.get(), SCMP_FLTATR_ACT_BADARCH, kill) : -ENOMEM);
  const auto allow = [&](int call, std::initializer_list<scmp_arg_cmp> conditions) {
    require(::seccomp_rule_add_array(filter.get(), SCMP_ACT_ALLOW, call,
                                     static_cast<unsigned>(conditions.size()), conditions.begin()));
  };
  for (const int call : {SCMP_SYS(pread64), SCMP_SYS(brk), SCMP_SYS(munmap), SCMP_SYS(mremap),
                         SCMP_SYS(madvise), SCMP_SYS(mprotect), SCMP_SYS(futex), SCMP_SYS(clock_gettime),
                         SCMP_SYS(getrandom), SCMP_SYS(sigaltstack), SCMP_SYS(exit_group)}) {
    allow(call, {});
  }
  // Each is the argument's number, the test, a mask and a value. A descriptor has 32 bits.
  allow(SCMP_SYS(write), {{0, SCMP_CMP_MASKED_EQ, 0xFFFF'FFFF, static_cast<scmp_datum_t>(pipe)}});
  allow(SCMP_SYS(mmap), {{3, SCMP_CMP_MASKED_EQ, MAP_ANONYMOUS, MAP_ANONYMOUS}});
  return filter;
}

[[noreturn]] void RunConfined(const std::function<void(const ConfinedProcess::Send&)>& work, int pipe,
                              const SeccompFilter& filter) {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  ::prctl(PR_SET_DUMPABLE, 0);  // a crash is an answer, and leaves no core file
  // Under an emulator this fails, and a crash is still kept apart.
  ::seccomp_load(filter.get());
  try {
    work([pipe](std::string_view message) {
      message = message.substr(0, 0xFFFF);
      std::string bytes{static_cast<char>(message.size()), static_cast<char>(message.size() >> 8U)};
      bytes += message;
      if (::write(pipe, bytes.data(), bytes.size()) != std::ssize(bytes)) ::_exit(1);
    });
  } catch (...) {
    ::_exit(1);  // it must not unwind into the parent's code
  }
  ::_exit(0);
}

}  // namespace

ConfinedProcess::ConfinedProcess(const std::function<void(const Send&)>& work) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw std::runtime_error("cannot make a pipe: " + ErrorText());
  pipe_ = Descriptor(ends[0]);
  const Descriptor sending(ends[1]);
  const SeccompFilter filter = ComputeOnlyFilter(sending.get());
  child_ = ::fork();
  if (child_ < 0) throw std::runtime_error("cannot start a process: " + ErrorText());
  if (child_ == 0) RunConfined(work, sending.get(), filter);
}

ConfinedProcess::~ConfinedProcess() {
  ::kill(child_, SIGKILL);
  while (::waitpid(child_, nullptr, 0) < 0 && errno == EINTR) {
  }
}

std::optional<std::string> ConfinedProcess::Receive(Duration patience) {
  std::array<char, 2> length{};
  if (!Fill(length, patience)) return std::nullopt;
  std::string message(static_cast<std::uint8_t>(length[0]) + 256U * static_cast<std::uint8_t>(length[1]),
                      '\0');
  return Fill(message, patience) ? std::optional(message) : std::nullopt;
}

bool ConfinedProcess::Fill(std::span<char> bytes, Duration patience) {
  while (!bytes.empty()) {
    pollfd readable{pipe_.get(), POLLIN, 0};
    const int ready = ::poll(&readable, 1, static_cast<int>(patience / std::chrono::milliseconds(1)));
    const ssize_t count = ready > 0 ? ::read(pipe_.get(), bytes.data(), bytes.size()) : ready;
    if (count == 0 || (count < 0 && errno != EINTR)) return false;
    if (count > 0) bytes = bytes.subspan(static_cast<std::size_t>(count));
  }
  return true;
}

}  // namespace takt
