#include "lib/platform/receive_time.h"

#include <sys/time.h>

#include <cstring>

#include "lib/platform/descriptor.h"

namespace takt {

void AskForReceiveTimes(int socket) {
  const int on = 1;
  if (::setsockopt(socket, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on) == 0) return;
  // qemu-user passes on only the option that counts in microseconds.
  Checked(::setsockopt(socket, SOL_SOCKET, SO_TIMESTAMP, &on, sizeof on),
          "cannot ask for receive timestamps");
}

std::optional<Duration> ReceiveTime(const msghdr& message) noexcept {
  const cmsghdr* control = CMSG_FIRSTHDR(&message);
  if (control == nullptr || control->cmsg_level != SOL_SOCKET) return std::nullopt;
  if (control->cmsg_type == SCM_TIMESTAMPNS) {
    timespec time{};
    std::memcpy(&time, CMSG_DATA(control), sizeof time);
    return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
  }
  if (control->cmsg_type != SCM_TIMESTAMP) return std::nullopt;
  timeval time{};
  std::memcpy(&time, CMSG_DATA(control), sizeof time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::microseconds(time.tv_usec);
}

}  // namespace takt
