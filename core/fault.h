#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "core/diagnostics.h"

namespace takt {

enum class FaultKind : std::uint8_t {
  kNone,
  kNotFinite,
  kDivisionByZero,
  kBadIndex,
  kOutOfRange,
  kStepBudget,
  kBlock,
  kQueueFull
};

constexpr std::string_view Describe(FaultKind kind) {
  constexpr std::array<std::string_view, 8> kTexts{"no fault",
                                                   "a value is not finite",
                                                   "division by zero",
                                                   "an array index is out of bounds",
                                                   "a value is out of range",
                                                   "the step budget ran out",
                                                   "a block failed",
                                                   "the event queue is full"};
  return kTexts[static_cast<std::size_t>(kind)];
}

// Why a body gave no result. The kernel then discards all that the body changed and counts a miss.
struct Fault {
  FaultKind kind = FaultKind::kNone;
  Location where;

  explicit constexpr operator bool() const { return kind != FaultKind::kNone; }
};

}  // namespace takt
