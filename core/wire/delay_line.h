#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "core/wire/impairment.h"

namespace takt {

// Holds datagrams back as an imperfect network would. Once constructed it never allocates.
class DelayLine {
 public:
  DelayLine(std::size_t capacity, std::size_t longest_datagram);

  // What is already in the line keeps its delay.
  void Set(const Impairment& impairment, std::uint64_t seed) noexcept;
  bool active() const { return impairment_ != Impairment{}; }

  // False if a copy found no room.
  bool Put(std::string_view datagram, Instant now) noexcept;
  // When the first datagram is due, or kNever.
  Instant Next() const { return held_.empty() ? kNever : held_.front().due; }
  // That datagram, valid until the next Put.
  std::string_view Take() noexcept;

  void ClockStepped(Duration by) noexcept;

 private:
  struct Held {
    Instant due;
    std::uint64_t order = 0;
    std::size_t offset = 0;  // in bytes_
    std::size_t size = 0;

    friend auto operator<=>(const Held&, const Held&) = default;
  };

  Impairment impairment_;
  std::uint64_t seed_ = 0;
  std::uint64_t count_ = 0;
  std::vector<char> bytes_;
  std::vector<std::size_t> free_;  // offsets
  std::vector<Held> held_;         // a heap
};

}  // namespace takt
