#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "core/parsed.h"
#include "core/time.h"

namespace takt {

// What an imperfect network does to datagrams. Shares are from 0 to 1.
struct Impairment {
  Duration min_delay{};
  Duration max_delay{};  // the delay is uniform between the two
  double loss = 0;
  double duplicate = 0;
  double reorder = 0;  // the share that skips the delay and so overtakes others, as with netem

  friend bool operator==(const Impairment&, const Impairment&) = default;
};

// Reads `2ms` or `1ms..3ms`, as an Impairment with that delay alone.
Parsed<Impairment> ParseDelay(std::string_view text);

// The delays of a datagram's copies: none if it is lost, two if it is duplicated.
struct Fate {
  std::size_t copies = 0;
  std::array<Duration, 2> delays{};
};

// Draws from `seed`, which it advances. The same seed gives the same fates on every platform.
Fate DrawFate(const Impairment& impairment, std::uint64_t& seed) noexcept;
// Of a datagram that is sent several times, each with its own fate: the first two that arrive.
Fate DrawFate(const Impairment& impairment, std::uint64_t& seed, std::size_t sent) noexcept;

}  // namespace takt
