#pragma once

#include <string>
#include <vector>

#include "core/iec61499/library.h"
#include "core/iec61499/model.h"

namespace takt::iec61499 {

inline constexpr std::size_t kMaxBlocks = 10'000;

// A port of an instance, or of the enclosing interface if `instance` is kNoIndex.
struct Terminal {
  Index instance = kNoIndex;
  Index port = 0;

  friend constexpr auto operator<=>(const Terminal&, const Terminal&) = default;
};

// Joins two events or two variables.
struct Wire {
  Terminal from;
  Terminal to;
  Location where;
};

// One level of a network without its subapplications, which latch nothing, and with each adapter connection
// taken apart. A block in a subapplication is named "subapplication.block".
struct FlatNetwork {
  std::vector<Instance> instances;  // each has its type
  std::vector<Wire> wires;
  bool complete = true;  // false if instances were left out after errors
};

FlatNetwork Flatten(const FbNetwork& network, const Interface& enclosing, Library& library);

}  // namespace takt::iec61499
