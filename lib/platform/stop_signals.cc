#include "lib/platform/stop_signals.h"

#include <poll.h>
#include <sys/signalfd.h>

#include <array>
#include <csignal>

namespace takt {

StopSignals::StopSignals() {
  sigset_t set;
  sigemptyset(&set);
  for (const int number : {SIGINT, SIGTERM, SIGQUIT}) sigaddset(&set, number);
  // Under nohup a hang-up must not stop the process, and a blocked signal is delivered even if it is ignored.
  struct sigaction hang_up{};
  if (sigaction(SIGHUP, nullptr, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN) sigaddset(&set, SIGHUP);
  pthread_sigmask(SIG_BLOCK, &set, nullptr);
  signals_ = Descriptor(Checked(signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC), "wait for signals"));
  std::signal(SIGPIPE, SIG_IGN);
}

bool StopSignals::Wait(Duration timeout, int other) const {
  std::array<pollfd, 2> descriptors{{{signals_.get(), POLLIN, 0}, {other, POLLIN, 0}}};
  poll(descriptors.data(), descriptors.size(),
       static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(timeout).count()));
  signalfd_siginfo info{};
  return read(signals_.get(), &info, sizeof info) > 0;
}

}  // namespace takt
