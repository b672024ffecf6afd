#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <list>
#include <string>
#include <thread>

#include "lib/platform/descriptor.h"

namespace takt::gateway {

// Lets HTTP and gRPC share one port, so that a system has one address. A connection's first bytes tell which
// it is. gRPC is handed the socket. The web server cannot take one, so its bytes are relayed over loopback.
class SharedPort {
 public:
  SharedPort(Descriptor listener, std::uint16_t web_port, std::function<void(Descriptor)> to_grpc);

 private:
  struct Visitor {
    Descriptor client;
    Descriptor web;  // closed until the head of the request has come
    std::string request;
    std::string reply;
    bool request_ended = false;
    bool reply_ended = false;
    std::chrono::steady_clock::time_point active;
  };

  void Run(const std::stop_token& stop);
  void Accept();
  // Each returns false when it is done with the visitor.
  bool Direct(Visitor& visitor);
  static bool Relay(Visitor& visitor);

  Descriptor listener_;
  std::uint16_t web_port_;
  std::function<void(Descriptor)> to_grpc_;
  std::list<Visitor> visitors_;
  std::jthread thread_;
};

}  // namespace takt::gateway
