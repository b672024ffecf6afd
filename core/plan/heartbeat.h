#pragma once

#include <string_view>

#include "core/plan/plan.h"

namespace takt {

// A sender with nothing to say sends an empty frame at least this often.
inline constexpr Duration kHeartbeat = std::chrono::milliseconds(250);

// How long a sender is silent before it sends an empty frame: a little more than its shortest period. So
// others soon know that a node is gone, and its empty frames are never many.
Duration LongestQuiet(const Plan& plan, const NodePlan& node);
Duration LongestQuiet(const Plan& plan, std::string_view sender);

// How long a node's process must be silent before its readers turn to another. So a process that has taken
// the place of one may go unheard for that long.
inline Duration RestartPatience(const Plan& plan, Index node) {
  return 3 * LongestQuiet(plan, plan.nodes[node]);
}

}  // namespace takt
