#pragma once

#include <memory>
#include <optional>
#include <set>
#include <string>

#include "node/drivers/can_signal.h"

namespace takt {

// A socket on one CAN interface. A call throws std::runtime_error, with the cause and the remedy, when the
// interface has gone, is down or is bus-off. What was queued is lost then, and the socket is of no more use.
class CanSocket {
 public:
  struct Received {
    CanFrame frame;
    bool echo = false;  // this socket sent it, and it has been acknowledged
    LinkClock::time_point at;
  };
  enum class Sent : std::uint8_t { kQueued, kQueueFull, kNoFd };

  virtual ~CanSocket() = default;

  virtual int descriptor() const = 0;
  // Only data frames. Neither of these waits.
  virtual std::optional<Received> Receive() = 0;
  virtual Sent Send(const CanFrame& frame) = 0;
  // Whether frames of its own wait in the kernel for room in the controller.
  virtual bool HasBacklog() const = 0;
  // Looks for a fault that no frame has told of.
  virtual void Check() const = 0;
};

// It receives at least the frames with these ids.
std::unique_ptr<CanSocket> OpenCanSocket(const std::string& interface, const std::set<CanId>& ids);

}  // namespace takt
