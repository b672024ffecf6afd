#pragma once

#include <string>
#include <vector>

#include "core/plan/plan.h"

namespace takt {

// For each task, those that depend on it.
using TaskGraph = std::vector<std::vector<Index>>;

// For each task, the event tasks that it releases; with `at_once`, only through immediate outputs.
TaskGraph TriggerGraph(const Plan& plan, bool at_once);

TaskGraph Reversed(const TaskGraph& graph);

// Each task before those that depend on it. Tasks on a cycle, or behind one, are left out.
std::vector<Index> CausalOrder(const TaskGraph& graph);

// One cycle, which ends with the task that it begins with; empty if there is none.
std::vector<Index> FindCycle(const TaskGraph& graph);

// "a -> b -> a"; the middle of a long path is left out.
std::string PathText(const Plan& plan, const std::vector<Index>& path);

// For each, the number of its strongly connected component: those that depend on each other share one.
std::vector<Index> Components(const TaskGraph& graph);

// For each, whether it is on a cycle or on a path from one to another.
std::vector<bool> WithinCycles(const TaskGraph& graph);

}  // namespace takt
