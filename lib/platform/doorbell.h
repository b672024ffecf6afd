#pragma once

#include <sys/eventfd.h>

#include "lib/platform/descriptor.h"

namespace takt {

// Wakes a thread that polls its descriptor. Ringing never blocks.
class Doorbell {
 public:
  Doorbell() : event_(Checked(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "create an eventfd")) {}

  void Ring() const noexcept { eventfd_write(event_.get(), 1); }
  void Clear() const noexcept {
    eventfd_t count = 0;
    eventfd_read(event_.get(), &count);
  }
  int descriptor() const { return event_.get(); }

 private:
  Descriptor event_;
};

}  // namespace takt
