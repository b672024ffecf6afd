// For driving a real-time loop by hand: a clock that the test controls, and a bus on loopback.
#pragma once

#include <netinet/in.h>

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "lib/platform/clock.h"
#include "lib/platform/udp_bus.h"

namespace takt::testing {

// Each reading takes 50 ns. A wait takes no real time, and ends late by `latency()`.
class ControlledClock final : public Clock {
 public:
  Instant Now() const noexcept override { return now += Duration{50}; }
  Duration TakeStep() noexcept override {
    now += step;
    return std::exchange(step, Duration::zero());
  }
  void Wait(std::span<pollfd> descriptors, Instant until) noexcept override {
    descriptors.front().fd = -1;
    if (poll(descriptors.data(), descriptors.size(), 0) > 0 || until <= now) {
      now += std::chrono::microseconds(1);
      return;
    }
    const Instant woken = until + latency();
    slept += woken - std::exchange(now, woken);
  }

  mutable Instant now = kOrigin - std::chrono::milliseconds(1);
  Duration step{};
  Duration slept{};
  std::function<Duration()> latency = [] { return std::chrono::microseconds(60); };
};

// From any free port of loopback to the one that `socket` is bound to.
inline BusRoute RouteTo(int socket) {
  sockaddr_in address{};
  socklen_t size = sizeof address;
  getsockname(socket, reinterpret_cast<sockaddr*>(&address), &size);
  return {.mode = BusPlan::Mode::kUnicast,
          .source = INADDR_LOOPBACK,
          .listen = {INADDR_LOOPBACK, 0},
          .destinations = {{INADDR_LOOPBACK, ntohs(address.sin_port)}}};
}

// A socket on a free port of loopback.
class BusEar {
 public:
  BusEar() : socket_({.mode = BusPlan::Mode::kUnicast, .listen = {INADDR_LOOPBACK, 0}}) {}

  // From any free port to this one.
  BusRoute route() const { return RouteTo(socket_.descriptor()); }

  // All that comes until there is a pause.
  std::vector<std::string> Hear() {
    std::vector<std::string> datagrams;
    for (pollfd readable{socket_.descriptor(), POLLIN, 0}; poll(&readable, 1, 50) == 1;) {
      for (const Datagram& datagram : socket_.Receive()) datagrams.emplace_back(datagram.bytes);
    }
    return datagrams;
  }

  UdpReceiver& socket() { return socket_; }

 private:
  UdpReceiver socket_;
};

}  // namespace takt::testing
