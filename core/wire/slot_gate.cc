#include "core/wire/slot_gate.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace takt {

Duration WireTime(const BusPlan& bus, std::size_t payload) {
  constexpr std::size_t kFraming = 28 + 42;  // IP and UDP; Ethernet with a VLAN tag, preamble and gap
  const std::size_t bits = 8 * (payload + kFraming) * std::max<std::size_t>(bus.peers.size(), 1) * bus.copies;
  return Duration{static_cast<std::int64_t>(std::ceil(static_cast<double>(bits) * 1e9 / bus.bitrate))};
}

SlotGate::SlotGate(const BusPlan& bus, std::string_view sender) : bus_(&bus) {
  if (!bus.why_no_slots.empty()) throw std::runtime_error(bus.why_no_slots);
  const auto found = std::ranges::find(bus.slots, sender, &BusSlot::sender);
  if (found == bus.slots.end())
    throw std::runtime_error("the time-triggered bus has no slot for " + std::string(sender));
  slot_ = &*found;
}

Instant SlotGate::Earliest(Instant now, std::size_t payload) const noexcept {
  const Duration round = *bus_->round;
  const Instant opened = now - ((now - kOrigin - slot_->start) % round + round) % round;
  return std::max(now, busy_until_) + WireTime(*bus_, payload) <= opened + slot_->length ? now
                                                                                         : opened + round;
}

Instant SlotGate::Book(Instant at, std::size_t payload) noexcept {
  return busy_until_ = std::max(at, busy_until_) + WireTime(*bus_, payload);
}

}  // namespace takt
