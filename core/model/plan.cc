#include "core/model/plan.h"

#include <fmt/core.h>

namespace takt {

std::string Plan::Place(Location where) const {
  return fmt::format("{}:{}:{}", where.file < files.size() ? files[where.file].path : "", where.line,
                     where.column);
}

}  // namespace takt
