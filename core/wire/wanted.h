#pragma once

#include <vector>

#include "core/plan/plan.h"

namespace takt {

// What a node takes from the bus. Each list is sorted.
struct Wanted {
  std::vector<Index> signals;
  std::vector<Index> transactions;
};

Wanted WantedBy(const Plan& plan, Index node);

}  // namespace takt
