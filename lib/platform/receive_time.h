#pragma once

#include <sys/socket.h>

#include <optional>

#include "core/time.h"

namespace takt {

// Has the kernel note when each datagram arrives. Throws if it cannot.
void AskForReceiveTimes(int socket);

// That note, as the system clock's time since the epoch. The message's control buffer must hold a timespec.
std::optional<Duration> ReceiveTime(const msghdr& message) noexcept;

}  // namespace takt
