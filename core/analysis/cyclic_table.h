#pragma once

#include <optional>
#include <vector>

#include "core/analysis/rates.h"

namespace takt {

// A task as a cyclic executive sees it. Its body is one piece, which runs to its end within one base period.
struct Piece {
  Duration period{};
  Duration offset{};
  Duration earliest{};  // this and the next count from its release
  Duration latest_end{};
  Duration cost{};
};

// For each piece and each of its releases in the super-period: how long after it the body starts, or nothing
// if no room was found. The search is greedy, in two orders, so it can miss a table that exists.
using CyclicTable = std::vector<std::vector<std::optional<Duration>>>;
CyclicTable BuildCyclicTable(const std::vector<Piece>& pieces, Duration base_period, Duration super_period);

}  // namespace takt
