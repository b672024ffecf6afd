#pragma once

#include <optional>
#include <string>

#include "core/st/scope.h"

namespace takt {

// `target := expression`, evaluated after the blocks.
struct Assignment {
  SourceText expression;
  st::Symbol target;
  std::string target_name;  // for errors: "motor.voltage"
  // A bool slot that an earlier assignment sets: while it is false this one is skipped.
  std::optional<Index> only_if;
};

}  // namespace takt
