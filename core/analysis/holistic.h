#pragma once

#include <vector>

#include "core/analysis/task_bound.h"

namespace takt {

struct Bounds {
  std::vector<TaskBound> tasks;
  bool finished = true;  // false if the analysis gave up
};

// Holistic analysis: a task's response is the release jitter of those that wait for it, which in turn changes
// what they take from others. All times only grow, until they settle or have no bound.
Bounds BoundResponses(const Plan& plan);

// The longest from a result on one node until another has it; zero within a node.
Duration Transit(const Plan& plan, Index from, Index to);

// By how much the instants at which two nodes start a task's instance can differ.
Duration Skew(const Plan& plan, const TaskPlan& task);

}  // namespace takt
