#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/blocks/network_builder.h"
#include "core/load/draft.h"

namespace takt {

// What one task computes, before it is compiled.
struct Work {
  const Item* blocks = nullptr;
  const Item* outputs = nullptr;
  const Item* birth_from = nullptr;
  std::optional<Duration> wcet;
  // The `if` of a step, after those of the enclosing sequences that begin with it.
  std::vector<Assignment> guards;
  Index guard_slot = kNoIndex;
};

// The keys `blocks`, `outputs`, `birth_from` and `wcet`.
Work ReadWork(Fields& fields);

// One micro-task of a sequence.
struct Step {
  std::string name;  // "outer.inner"
  Location where;
  Duration offset{};  // from the sequence's start
  Duration time{};
  Work work;
};

// Flattens a list of steps, which may be null. Guards get their slots in `memory`.
std::vector<Step> ReadSteps(const Item* sequence, MemoryLayout& memory, Diagnostics& diagnostics);

Duration TotalTime(const std::vector<Step>& steps);

}  // namespace takt
