#pragma once

#include "lib/recording/steps.h"

namespace takt {

// What Kernel::Restore takes, from a snapshot of `node` in any format up to today's. Throws
// std::out_of_range, with the cause, if it is in another or does not fit the plan.
NamedState MigrateSnapshot(const Snapshot& snapshot, const Plan& plan, Index node);

}  // namespace takt
