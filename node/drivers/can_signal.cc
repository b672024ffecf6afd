#include "node/drivers/can_signal.h"

#include <fmt/core.h>

#include <algorithm>

namespace takt {
namespace {

// Between a bit's number and its place on the wire, where each byte begins with its highest bit.
std::size_t WireOrder(std::size_t bit) { return bit ^ 7U; }

// The frame's bit that has the weight 2^power in the signal.
std::size_t FrameBitOf(const CanSignal& signal, std::size_t power) {
  return signal.motorola ? WireOrder(WireOrder(signal.start) + signal.bits - 1 - power)
                         : signal.start + power;
}

}  // namespace

std::string CanId::ToString() const { return fmt::format("0x{:0{}X}", number, extended ? 8 : 3); }

std::size_t CanSignal::Bytes() const { return FrameBitOf(*this, motorola ? 0 : bits - 1) / 8 + 1; }

CanBits CanSignal::Mask() const {
  CanBits mask;
  for (std::size_t power = 0; power < bits; ++power) mask.set(FrameBitOf(*this, power));
  return mask;
}

std::uint64_t CanSignal::Get(const CanData& data) const {
  std::uint64_t pattern = 0;
  for (std::size_t power = 0; power < bits; ++power) {
    const std::size_t bit = FrameBitOf(*this, power);
    pattern |= (std::uint64_t{data[bit / 8]} >> bit % 8 & 1U) << power;
  }
  return pattern;
}

void CanSignal::Put(std::uint64_t pattern, CanData& data) const {
  for (std::size_t power = 0; power < bits; ++power) {
    const std::size_t bit = FrameBitOf(*this, power);
    const std::uint64_t others = data[bit / 8] & ~(1U << bit % 8);
    data[bit / 8] = static_cast<std::uint8_t>(others | (pattern >> power & 1U) << bit % 8);
  }
}

double CanSignal::Decode(std::uint64_t pattern) const {
  if (kind == RawFormat::Kind::kSigned)
    return static_cast<double>(static_cast<std::int64_t>(pattern << (64 - bits)) >> (64 - bits));
  return kind == RawFormat::Kind::kFloat ? RawFormat{kind, bits / 8}.Decode(pattern)
                                         : static_cast<double>(pattern);
}

std::uint64_t CanSignal::Encode(double raw) const {
  const double held = std::clamp(raw, least, most);
  if (kind == RawFormat::Kind::kFloat) return RawFormat{kind, bits / 8}.Encode(held);
  const std::uint64_t all_ones = ~std::uint64_t{0} >> (64 - bits);
  const std::uint64_t wide = RawFormat{kind, 8}.Encode(held);
  if (kind != RawFormat::Kind::kSigned) return std::min(wide, all_ones);
  const auto top = static_cast<std::int64_t>(all_ones >> 1U);
  return static_cast<std::uint64_t>(std::clamp(static_cast<std::int64_t>(wide), -top - 1, top)) & all_ones;
}

bool CanSignal::Limit(double min, double max, const Conversion& conversion) {
  if (conversion.scale < 0) std::swap(min, max);
  const auto raw = [&](double limit) { return (limit - conversion.offset) / conversion.scale; };
  if (kind == RawFormat::Kind::kFloat) {
    const RawFormat format{kind, bits / 8};
    least = format.Decode(format.Encode(raw(min)));
    most = format.Decode(format.Encode(raw(max)));
    return true;
  }
  // Tools print a limit with as few as six digits, which must not cut off the last raw number.
  const auto slack = [&](double limit) {
    return std::min(0.49,
                    1e-5 * (std::abs(limit) + std::abs(conversion.offset)) / std::abs(conversion.scale));
  };
  const double low = std::ceil(raw(min) - slack(min));
  const double high = std::floor(raw(max) + slack(max));
  if (low > high || Decode(Encode(low)) > high || Decode(Encode(high)) < low) return false;
  least = low;
  most = high;
  return true;
}

}  // namespace takt
