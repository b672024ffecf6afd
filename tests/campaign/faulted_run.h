#pragma once

#include <functional>
#include <optional>
#include <string>

#include "core/plan/plan.h"

namespace takt::campaign {

struct Outcome {
  std::optional<std::string> violation;
  std::string story;        // the system file, and the faults
  bool survivable = false;  // one fault, which must cost no instance
  std::int64_t writes = 0;
  std::int64_t misses = 0;
  Duration recovery{};  // from the end of the faults until all was well
  Duration bound{};     // for that
};

// Generates a system and its faults from the seed, and runs it. `sabotage` alters the Plan behind the
// oracle's back.
Outcome RunWithFaults(std::uint64_t seed, const std::function<void(Plan&)>& sabotage = nullptr);

}  // namespace takt::campaign
