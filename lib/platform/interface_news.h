#pragma once

#include <vector>

#include "lib/platform/descriptor.h"

namespace takt {

// Linux's notices of changes to the network interfaces and their IPv4 addresses.
class InterfaceNews {
 public:
  struct Changes {
    bool any = false;
    bool missed = false;            // there were too many notices to keep, so anything may have happened
    std::vector<unsigned> removed;  // the indices of interfaces
  };

  InterfaceNews();

  // Since the last call. It never blocks. Where Linux gives no notices, `any` is always true.
  Changes Take();

 private:
  Descriptor socket_;
};

}  // namespace takt
