#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/document/load_context.h"
#include "core/plan/plan.h"

namespace takt {

struct LoadResult {
  std::shared_ptr<const Plan> plan;  // null if there are errors
  std::vector<std::string> errors;   // each "file:line:column: cause"
};

// The standard blocks and simulated drivers, and no access to files.
Environment PureEnvironment();

// Checks and compiles the system file `path`, whose content is `bytes`.
LoadResult LoadSystem(const std::string& path, std::string_view bytes,
                      Environment environment = PureEnvironment());

}  // namespace takt
