#pragma once

#include <cstdint>

namespace takt {

// SplitMix64. Its whole state is one word, which fits flat memory, and unlike the standard distributions
// it gives the same numbers with every library.
constexpr std::uint64_t NextRandom(std::uint64_t& state) {
  std::uint64_t z = state += 0x9E3779B97F4A7C15U;
  z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9U;
  z = (z ^ (z >> 27U)) * 0x94D049BB133111EBU;
  return z ^ (z >> 31U);
}

// Uniform in [0, 1).
constexpr double NextUniform(std::uint64_t& state) {
  return static_cast<double>(NextRandom(state) >> 11U) * 0x1p-53;
}

}  // namespace takt
