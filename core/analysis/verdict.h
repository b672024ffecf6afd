#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/analysis/holistic.h"
#include "core/analysis/rates.h"

namespace takt {

// Something that can go wrong when everything takes its longest.
struct Risk {
  std::string subject;  // "transaction 'speed_loop'"
  std::string problem;
  std::string largest_contributor;  // empty if there is none to name
  Duration contribution{};
  std::optional<Duration> smallest_deadline;  // that would hold, if one does
  std::string advice;
};

struct NodeLoad {
  std::optional<double> utilisation;
  Rates rates;
};

// A response is nothing if it is unknown, and kUnbounded if it has no bound.
struct TimingVerdict {
  std::optional<bool> schedulable;
  std::vector<std::string> missing;  // what the file would have to state
  std::vector<Risk> risks;
  std::vector<NodeLoad> nodes;
  std::vector<std::optional<Duration>> task_responses;
  std::vector<std::optional<Duration>> transaction_responses;
};

// Where the file leaves something out the verdict is unknown, unless what it does state is already too much.
TimingVerdict JudgeTiming(const Plan& plan);

}  // namespace takt
