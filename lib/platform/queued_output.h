#pragma once

#include <cstddef>
#include <memory>
#include <string_view>

#include "core/time.h"

namespace takt {

// Text for a descriptor whose reader may stall. A thread of its own writes it, in order. Lines that find the
// queue full, or that the descriptor refuses, are dropped, and a line in their place says how many.
class QueuedOutput {
 public:
  // `capacity` bytes can wait behind those that are being written. Throws if the thread cannot start.
  QueuedOutput(int descriptor, std::size_t capacity);
  // Does not wait: the thread ends when it has written what is queued.
  ~QueuedOutput();
  QueuedOutput(const QueuedOutput&) = delete;
  QueuedOutput& operator=(const QueuedOutput&) = delete;

  // From any thread. It neither allocates nor waits for the descriptor.
  void Add(std::string_view text) noexcept;
  // Whether all that was added has been written or dropped within `limit`. Safe in a signal handler.
  bool Flush(Duration limit) const noexcept;
  bool has_dropped() const noexcept;

 private:
  class Queue;
  std::shared_ptr<Queue> queue_;  // the thread shares it, since one that hangs in write() is left behind
};

}  // namespace takt
