#pragma once

#include <string>

#include "core/analysis/verdict.h"

namespace takt {

// What `takt check` prints.
std::string TimingText(const Plan& plan, const TimingVerdict& verdict);
std::string TimingJson(const Plan& plan, const TimingVerdict& verdict);

// The pieces of a node's cyclic table, in order.
struct TableEntry {
  Duration start{};  // in the super-period
  Index task = 0;
};
std::vector<TableEntry> TableEntries(const Plan& plan, const NodePlan& node);

}  // namespace takt
