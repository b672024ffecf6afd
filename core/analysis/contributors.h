#pragma once

#include <string>
#include <utility>

#include "core/analysis/holistic.h"

namespace takt {

// What takes the most of a task's response, the chain that it waits for included, and how much.
std::pair<std::string, Duration> LargestContributor(const Plan& plan, const Bounds& bounds, Index task);

}  // namespace takt
