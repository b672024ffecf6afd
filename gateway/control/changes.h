#pragma once

#include <string>
#include <vector>

#include "core/apply/succession.h"

namespace takt::gateway {

// What a new version of the system file does to a running system, a line each.
std::vector<std::string> DescribeChanges(const Succession& succession);

// The first instant from `from` on, within ten seconds, at which a switch disturbs the least.
Instant QuietInstant(const Succession& succession, Instant from);

}  // namespace takt::gateway
