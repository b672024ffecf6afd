#pragma once

#include <optional>
#include <vector>

#include "core/analysis/demand.h"
#include "core/plan/plan.h"

namespace takt {

// What the analysis knows of one task. Times count from its release by its own node's clock; for a member
// that is the start of the instance.
struct TaskBound {
  // The latest end of the chains that begin at one node's start of the instance, by that node's clock.
  struct Path {
    Index origin = 0;
    Duration time{};
    Index after = kNoIndex;  // the member before it
    Duration hop{};          // from that one's end until this one is ready
  };

  Duration period = kUnbounded;  // the least between releases; kUnbounded for one that runs once, or unknown
  Duration arrival_jitter{};     // by which releases can bunch
  Duration ready{};
  Duration response{};
  bool first_job = true;  // as in Response
  // Nothing that it depends on is missing from the file. Otherwise its times take that for zero.
  bool known = true;
  bool rate_known = true;
  std::vector<Path> paths;        // the two latest; their times are those at which it is ready
  std::vector<Index> alternates;  // on its node, the tasks that never run while it is outstanding
  std::vector<std::optional<Duration>> table_delays;
};

// Bounds the responses of one node's tasks from their other fields, and builds its cyclic table.
void BoundNode(const Plan& plan, const NodePlan& node, std::vector<TaskBound>& bounds, Effort& effort);

Stream StreamOf(const TaskPlan& task, const TaskBound& bound);

}  // namespace takt
