#pragma once

#include <functional>
#include <thread>

#include "lib/platform/descriptor.h"
#include "lib/platform/doorbell.h"

namespace takt {

// Passes each connection of a listening socket to `take`, as a non-blocking socket, on a thread of its own.
class TcpAcceptor {
 public:
  TcpAcceptor(Descriptor listener, std::function<void(Descriptor)> take);

 private:
  void Run(const std::stop_token& stop);

  Descriptor listener_;
  std::function<void(Descriptor)> take_;
  Doorbell stop_bell_;
  std::jthread thread_;
};

}  // namespace takt
