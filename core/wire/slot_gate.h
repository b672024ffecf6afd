#pragma once

#include <cstddef>
#include <string_view>

#include "core/archive.h"
#include "core/plan/deployment.h"

namespace takt {

// How long a UDP payload keeps the bus busy: with its IP, UDP and Ethernet framing, once for each peer and
// copy.
Duration WireTime(const BusPlan& bus, std::size_t payload);

// Tells one sender on a time-triggered bus when it may send. It counts the time that its frames take at the
// bus's bit rate, so whatever it is offered, the sender uses no more than its slot.
class SlotGate {
 public:
  // Throws if the bus has no slot table.
  SlotGate(const BusPlan& bus, std::string_view sender);

  // The first instant from `now` on at which the datagram can leave and be through before the slot ends.
  Instant Earliest(Instant now, std::size_t payload) const noexcept;
  // Notes that it leaves at such an instant, and returns when it is through.
  Instant Book(Instant at, std::size_t payload) noexcept;
  void ClockStepped() noexcept { busy_until_ = kLongAgo; }
  void Succeed(const SlotGate& before) noexcept { busy_until_ = before.busy_until_; }
  void Transfer(Archive& archive) { archive(busy_until_); }

  const BusSlot& slot() const { return *slot_; }

 private:
  const BusPlan* bus_;
  const BusSlot* slot_;
  Instant busy_until_ = kLongAgo;
};

}  // namespace takt
