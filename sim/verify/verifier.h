#pragma once

#include <functional>
#include <string>
#include <vector>

#include "sim/verify/state_graph.h"

namespace takt {

struct PropertyVerdict {
  enum class Kind : std::uint8_t { kWaiting, kSearching, kHolds, kViolated, kUndecided };

  Kind kind = Kind::kWaiting;
  std::uint64_t states = 0;  // distinct ones, once it holds or is violated
  std::uint64_t steps = 0;   // from one state to the next
  Duration took{};
  std::string why;          // it is undecided
  std::vector<Index> path;  // to the violation: an option for each choice
  bool premise_occurred = false;
  bool answer_outstanding = false;
};

struct SearchLimits {
  Duration time = std::chrono::minutes(10);  // for each property, as is the memory
  std::int64_t memory_bytes = 0;
  std::size_t jobs = 1;
};

// Answers questions that share a Variation, each in a process of its own. Call it before this process has
// other threads. `progress` is called several times a second. SIGINT and SIGTERM leave what is open
// undecided.
std::vector<PropertyVerdict> Verify(const std::vector<Question>& questions, const SearchLimits& limits,
                                    const std::function<void(const std::vector<PropertyVerdict>&)>& progress);

}  // namespace takt
