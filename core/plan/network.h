#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "core/fault.h"
#include "core/value.h"

namespace takt {

// Compiled blocks and expressions in data-flow order. Immutable: all that changes is in the memory.
class Network {
 public:
  virtual ~Network() = default;

  // Real-time. Gives FaultKind::kNotFinite if a block's input, output or state, or an assignment, is not
  // finite. After a fault the memory is in no defined state, and the caller discards it.
  virtual Fault Run(std::span<Value> memory) const noexcept = 0;

  // An upper bound on the work of one Run, in evaluator instructions; nothing if there is none.
  virtual std::optional<std::uint64_t> MaxSteps() const = 0;
};

}  // namespace takt
