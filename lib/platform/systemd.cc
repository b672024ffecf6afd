#include "lib/platform/systemd.h"

#include <sys/socket.h>
#include <sys/un.h>

#include <cstddef>
#include <cstdlib>
#include <string>

#include "lib/platform/descriptor.h"

namespace takt {

void NotifySystemd(std::string_view state) {
  const char* variable = std::getenv("NOTIFY_SOCKET");
  const std::string_view path = variable == nullptr ? "" : variable;
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.empty() || path.size() > sizeof address.sun_path) return;
  path.copy(address.sun_path, path.size());
  if (path.front() == '@') address.sun_path[0] = '\0';  // an abstract address
  const Descriptor out(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  sendto(out.get(), state.data(), state.size(), MSG_DONTWAIT | MSG_NOSIGNAL,
         reinterpret_cast<const sockaddr*>(&address),
         static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size()));
}

void ExtendSystemdTimeout(Duration by) {
  NotifySystemd("EXTEND_TIMEOUT_USEC=" + std::to_string(by / std::chrono::microseconds(1)));
}

void Watchdog::ExtendStop(std::uint64_t progress, Duration time) const {
  if (progress != progress_) ExtendSystemdTimeout(time);
}

void Watchdog::Observe(std::uint64_t progress) {
  if (progress == progress_) return;
  NotifySystemd(progress_ == 0 ? "READY=1\nWATCHDOG=1" : "WATCHDOG=1");
  progress_ = progress;
}

}  // namespace takt
