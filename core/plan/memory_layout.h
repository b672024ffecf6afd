#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/value.h"

namespace takt {

// A block's setting that can be changed while it runs.
struct Parameter {
  std::string name;  // within the actor: "pi.kp"
  Type type = Type::kLreal;
  Index slot = 0;
  // Given the actor's memory with the new values in place, says why they are refused, or nothing.
  std::function<std::optional<std::string>(std::span<const Value> memory)> check;
};

// An actor's memory is one flat array of Values: latched inputs, block ports, parameters, state and outputs.
struct MemoryLayout {
  // The kernel sets these two before each body.
  static constexpr Index kNowSlot = 0;
  static constexpr Index kDtSlot = 1;

  // A block's output, parameter or Structured Text variable, which a property can name.
  struct Visible {
    std::string name;  // within the actor: "pi.out"
    Type type = Type::kLreal;
    Index slot = 0;
  };

  // What of a block can pass to its namesake in another version of the system file.
  struct BlockState {
    std::string name;
    std::uint64_t digest = 0;       // of its type and of the settings that are fixed at load
    std::vector<Index> slots;       // its own outputs and state, without those of the blocks inside it
    std::vector<Index> parameters;  // in `parameters`
  };

  std::vector<Value> initial = std::vector<Value>(2);
  std::vector<Parameter> parameters;
  // Slots in which a body leaves the instant of a timer, or kNever. An event actor is also released then.
  std::vector<Index> alarms;
  std::vector<Visible> visible;
  std::vector<BlockState> blocks;

  // Returns the first of `count` new slots.
  Index Allocate(std::size_t count = 1, Value value = {}) {
    const auto first = static_cast<Index>(initial.size());
    initial.resize(initial.size() + count, value);
    return first;
  }
};

}  // namespace takt
