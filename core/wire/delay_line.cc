#include "core/wire/delay_line.h"

#include <algorithm>
#include <functional>

namespace takt {

DelayLine::DelayLine(std::size_t capacity, std::size_t longest_datagram)
    : bytes_(capacity * longest_datagram) {
  for (std::size_t slot = 0; slot < capacity; ++slot) free_.push_back(slot * longest_datagram);
  held_.reserve(capacity);
}

void DelayLine::Set(const Impairment& impairment, std::uint64_t seed) noexcept {
  impairment_ = impairment;
  seed_ = seed;
}

bool DelayLine::Put(std::string_view datagram, Instant now) noexcept {
  const Fate fate = DrawFate(impairment_, seed_);
  for (std::size_t copy = 0; copy < fate.copies; ++copy) {
    if (free_.empty()) return false;
    datagram.copy(bytes_.data() + free_.back(), datagram.size());
    held_.push_back({now + fate.delays[copy], ++count_, free_.back(), datagram.size()});
    std::ranges::push_heap(held_, std::greater{});
    free_.pop_back();
  }
  return true;
}

std::string_view DelayLine::Take() noexcept {
  std::ranges::pop_heap(held_, std::greater{});
  const Held first = held_.back();
  held_.pop_back();
  free_.push_back(first.offset);
  return {bytes_.data() + first.offset, first.size};
}

void DelayLine::ClockStepped(Duration by) noexcept {
  for (Held& held : held_) held.due += by;
}

}  // namespace takt
