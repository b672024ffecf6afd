#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/document/fields.h"
#include "core/plan/device.h"
#include "node/link/link.h"

namespace takt {

// How a number is stored in a packet or in registers.
struct RawFormat {
  enum class Kind : std::uint8_t { kBool, kSigned, kUnsigned, kFloat };

  Kind kind = Kind::kFloat;
  std::size_t bytes = 8;

  double Decode(std::uint64_t bits) const noexcept;
  // Rounds, and saturates like a converter: a value out of range never wraps around.
  std::uint64_t Encode(double raw) const noexcept;
};

// Reads the key `format`, which must name one of at least `min_bytes`.
std::optional<RawFormat> ReadRawFormat(Fields& channel, std::size_t min_bytes);

// Between a device's raw number and a channel's value: value = raw * scale + offset.
struct Conversion {
  Type type = Type::kLreal;
  double scale = 1;
  double offset = 0;

  // Nothing if the type cannot hold the result.
  std::optional<Value> FromRaw(double raw) const noexcept;
  double ToRaw(Value value) const noexcept;
  // Tells of a reading, or of why `raw` is none.
  void Tell(LinkNews& news, Index input, double raw, LinkClock::time_point taken) const;
};

// Reads `type`, `scale` and `offset`. The channel's type is the default, and is set to the result.
Conversion ReadConversion(Fields& fields, Channel& channel);

}  // namespace takt
