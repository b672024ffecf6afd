#pragma once

#include <algorithm>
#include <limits>

#include "core/blocks/block.h"

namespace takt {

// The optional parameters `min` and `max`. One that the file leaves out is the largest lreal, so that it can
// still be set while the block runs.
class Limits {
 public:
  static ParameterInfo MinInfo() { return {"min", Type::kLreal, "lower limit of the output", kOptional}; }
  static ParameterInfo MaxInfo() { return {"max", Type::kLreal, "upper limit of the output", kOptional}; }

  explicit Limits(BlockSetup& setup) : min_(setup.Slot("min")), max_(setup.Slot("max")) {
    constexpr double kLargest = std::numeric_limits<double>::max();
    if (!setup.Given("min")) setup.layout().initial[min_] = Value::Real(-kLargest);
    if (!setup.Given("max")) setup.layout().initial[max_] = Value::Real(kLargest);
    setup.Require([min = min_, max = max_](std::span<const Value> m) -> std::optional<std::string> {
      if (m[min].real() <= m[max].real()) return std::nullopt;
      return "min is above max";
    });
  }

  double Min(Memory memory) const noexcept { return memory[min_].real(); }
  double Max(Memory memory) const noexcept { return memory[max_].real(); }
  double Clamp(Memory memory, double value) const noexcept {
    return std::min(std::max(value, Min(memory)), Max(memory));
  }

 private:
  Index min_;
  Index max_;
};

}  // namespace takt
