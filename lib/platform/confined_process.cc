#include "lib/platform/confined_process.h"

#include <fcntl.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <array>
#include <csignal>
#include <cstddef>
#include <stdexcept>
#include <vector>

namespace takt {
namespace {

#if defined(__aarch64__)
constexpr std::uint32_t kAuditArchitecture = AUDIT_ARCH_AARCH64;
#else
constexpr std::uint32_t kAuditArchitecture = AUDIT_ARCH_X86_64;
#endif

// Any other system call ends the process.
std::vector<sock_filter> ComputeOnlyFilter(int pipe) {
  std::vector<sock_filter> filter;
  const auto load = [&](std::size_t offset) {
    filter.push_back({BPF_LD | BPF_W | BPF_ABS, 0, 0, static_cast<std::uint32_t>(offset)});
  };
  const auto skip_unless = [&](std::uint16_t test, std::uint32_t value, std::uint8_t count) {
    filter.push_back({static_cast<std::uint16_t>(BPF_JMP | BPF_K | test), 0, count, value});
  };
  const auto answer = [&](std::uint32_t action) { filter.push_back({BPF_RET | BPF_K, 0, 0, action}); };
  const auto allow_if = [&](std::uint32_t call, std::size_t argument, std::uint16_t test,
                            std::uint32_t value) {
    skip_unless(BPF_JEQ, call, 4);
    load(offsetof(seccomp_data, args) + argument * sizeof(std::uint64_t));
    skip_unless(test, value, 1);
    answer(SECCOMP_RET_ALLOW);
    answer(SECCOMP_RET_KILL_PROCESS);
  };
  load(offsetof(seccomp_data, arch));
  filter.push_back({BPF_JMP | BPF_K | BPF_JEQ, 1, 0, kAuditArchitecture});
  answer(SECCOMP_RET_KILL_PROCESS);
  load(offsetof(seccomp_data, nr));
  for (const std::uint32_t call : std::initializer_list<std::uint32_t>{
           SYS_pread64, SYS_brk, SYS_munmap, SYS_mremap, SYS_madvise, SYS_mprotect, SYS_futex,
           SYS_clock_gettime, SYS_getrandom, SYS_sigaltstack, SYS_exit_group}) {
    skip_unless(BPF_JEQ, call, 1);
    answer(SECCOMP_RET_ALLOW);
  }
  allow_if(SYS_write, 0, BPF_JEQ, static_cast<std::uint32_t>(pipe));
  allow_if(SYS_mmap, 3, BPF_JSET, MAP_ANONYMOUS);
  answer(SECCOMP_RET_KILL_PROCESS);
  return filter;
}

[[noreturn]] void RunConfined(const std::function<void(const ConfinedProcess::Send&)>& work, int pipe) {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  ::prctl(PR_SET_DUMPABLE, 0);  // a crash is an answer, and leaves no core file
  std::vector<sock_filter> filter = ComputeOnlyFilter(pipe);
  const sock_fprog program{static_cast<std::uint16_t>(filter.size()), filter.data()};
  // Under an emulator these fail, and a crash is still kept apart.
  ::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  ::prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program);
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
  child_ = ::fork();
  if (child_ < 0) throw std::runtime_error("cannot start a process: " + ErrorText());
  if (child_ == 0) RunConfined(work, sending.get());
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
