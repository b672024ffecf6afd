#pragma once

#include <cstdint>
#include <optional>

#include "core/executive/outbox.h"
#include "core/wire/frame_encoder.h"
#include "sim/observer.h"
#include "sim/virtual_bus.h"
#include "sim/virtual_clock.h"

namespace takt {

// What all the hosts of a World share.
struct Surroundings {
  Conditions& conditions;
  Observer& observer;
  VirtualBus bus;
  Instant now;  // true time
  // With it, datagrams travel as sealed bytes, heartbeats among them, and nodes decode them.
  std::optional<BusKey> key;
  std::uint64_t processes = 0;  // that have started
};

// The computer of one node or sync master. It outlasts the processes that run on it.
struct VirtualHost {
  Instant Reading() const { return clock.Read(around.now); }

  Surroundings& around;
  Index sender;  // the nodes, and then the sync masters
  VirtualClock clock;
};

// One process's way to the bus, under one version of the system file.
class VirtualLink final : public Link {
 public:
  VirtualLink(const VirtualHost& host, const Plan& plan, std::uint64_t incarnation);

  Instant Now() const noexcept override { return host_.Reading(); }
  void Transmit(const FrameContent& content, std::size_t copies, Instant through) noexcept override;

 private:
  const VirtualHost& host_;
  const Plan& plan_;
  std::optional<FrameEncoder> encoder_;
};

}  // namespace takt
