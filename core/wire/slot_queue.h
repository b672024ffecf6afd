#pragma once

#include <string_view>
#include <vector>

#include "core/wire/slot_gate.h"

namespace takt {

// One sender's datagrams, waiting for its slot. It holds two rounds' share; past that the oldest gives way.
// Once constructed it never allocates.
class SlotQueue {
 public:
  SlotQueue(const BusPlan& bus, std::string_view sender, std::size_t longest_datagram)
      : gate_(bus, sender),
        longest_(longest_datagram),
        sizes_(2 * gate_.slot().frames),
        bytes_(sizes_.size() * longest_) {}

  // False if that cost an older one.
  bool Put(std::string_view datagram) noexcept {
    const bool room = count_ < sizes_.size();
    if (!room) Pop();
    const std::size_t at = (first_ + count_++) % sizes_.size();
    sizes_[at] = datagram.copy(&bytes_[at * longest_], longest_);
    return room;
  }

  // When the first may leave, from `now` on; kNever if there is none.
  Instant Next(Instant now) const noexcept {
    return count_ == 0 ? kNever : gate_.Earliest(now, sizes_[first_]);
  }

  // At such an instant. Valid until the next Put.
  std::string_view Take(Instant now) noexcept {
    const std::string_view datagram(&bytes_[first_ * longest_], sizes_[first_]);
    gate_.Book(now, datagram.size());
    Pop();
    return datagram;
  }

  void MoveTo(SlotQueue& successor) noexcept {
    for (; count_ > 0; Pop()) successor.Put({&bytes_[first_ * longest_], sizes_[first_]});
  }

  void ClockStepped() noexcept { gate_.ClockStepped(); }

 private:
  void Pop() {
    first_ = (first_ + 1) % sizes_.size();
    --count_;
  }

  SlotGate gate_;
  std::size_t longest_;
  std::vector<std::size_t> sizes_;  // a ring
  std::vector<char> bytes_;
  std::size_t first_ = 0;
  std::size_t count_ = 0;
};

}  // namespace takt
