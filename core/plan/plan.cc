#include "core/plan/plan.h"

#include <fmt/core.h>

namespace takt {

std::string Plan::Label(Index task) const {
  const std::string name = "'" + tasks[task].name + "'";
  return actors[tasks[task].actor].replicas.empty() ? name
                                                    : name + " on node '" + nodes[NodeOf(task)].name + "'";
}

std::string Plan::Place(Location where) const {
  return fmt::format("{}:{}:{}", where.file < files.size() ? files[where.file].path : "", where.line,
                     where.column);
}

}  // namespace takt
