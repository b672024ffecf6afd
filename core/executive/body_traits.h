#pragma once

#include <cstdint>
#include <vector>

#include "core/plan/plan.h"

namespace takt {

// A hand-over to another thread costs two wake-ups, which is more than this many evaluator instructions take.
inline constexpr std::uint64_t kMostStepsOfAShortBody = 2000;
// No result waits for a body whose `wcet` is longer.
inline constexpr Duration kLongestSharingBody = std::chrono::milliseconds(1);

// What the executive knows of a task's body before it runs.
struct BodyTraits {
  bool lengthy = false;  // not provably short
  bool shares = false;   // its results wait for those of its equals, and theirs for it
  // How many results that other nodes wait for lie before it in its chain on this node. Those leave first.
  Index stage = 0;
};

// By the Plan's tasks; only those of `node` are filled in.
std::vector<BodyTraits> BodyTraitsOn(const Plan& plan, Index node);

}  // namespace takt
