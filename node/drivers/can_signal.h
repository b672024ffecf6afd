#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <limits>
#include <string>

#include "node/drivers/conversion.h"

namespace takt {

inline constexpr std::size_t kClassicCanBytes = 8;
inline constexpr std::size_t kFdCanBytes = 64;
inline constexpr std::uint32_t kMaxStandardCanId = 0x7FF;
inline constexpr std::uint32_t kMaxExtendedCanId = 0x1FFF'FFFF;

struct CanId {
  std::uint32_t number = 0;
  bool extended = false;

  // With three or eight digits, as candump has it.
  std::string ToString() const;
  friend auto operator<=>(const CanId&, const CanId&) = default;
};

using CanData = std::array<std::uint8_t, kFdCanBytes>;
using CanBits = std::bitset<8 * kFdCanBytes>;

struct CanFrame {
  CanId id;
  std::size_t length = 0;
  bool fd = false;
  bool bit_rate_switch = false;
  CanData data{};
};

// Where a raw number lies in a frame. Bit 8n is the lowest of byte n.
struct CanSignal {
  std::size_t start = 0;  // its lowest bit; with `motorola`, its highest
  std::size_t bits = 1;
  bool motorola = false;
  RawFormat::Kind kind = RawFormat::Kind::kUnsigned;
  // Of the raw numbers that have a meaning.
  double least = -std::numeric_limits<double>::infinity();
  double most = std::numeric_limits<double>::infinity();

  // The length of the shortest frame that holds it. The rest is for a signal that fits a frame.
  std::size_t Bytes() const;
  CanBits Mask() const;
  std::uint64_t Get(const CanData& data) const;
  void Put(std::uint64_t pattern, CanData& data) const;

  double Decode(std::uint64_t pattern) const;
  // Rounds, and saturates at `least`, `most` and what its bits hold.
  std::uint64_t Encode(double raw) const;
  // Sets `least` and `most` from a channel's values. False if its bits hold none of them.
  bool Limit(double min, double max, const Conversion& conversion);
};

}  // namespace takt
