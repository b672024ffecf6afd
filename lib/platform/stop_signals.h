#pragma once

#include "core/time.h"
#include "lib/platform/descriptor.h"

namespace takt {

// Turns SIGINT, SIGTERM, SIGHUP and SIGQUIT into something to wait for, and ignores SIGPIPE. Threads inherit
// that, so make it before any other thread. It lasts for the rest of the process.
class StopSignals {
 public:
  StopSignals();

  // Whether one came. Returns early also when the descriptor `other` is readable.
  bool Wait(Duration timeout, int other = -1) const;

 private:
  Descriptor signals_;
};

}  // namespace takt
