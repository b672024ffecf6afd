#pragma once

#include <utility>
#include <vector>

#include "core/apply/renumbering.h"

namespace takt {

// What a node's kernel takes over from the one that ran the version before. It is worked out ahead, so that
// the switch itself only copies. Lists go by the numbers of the new plan, unless noted.
struct Succession {
  using Pairs = std::vector<std::pair<Index, Index>>;  // new, old

  struct Actor {
    Index before = kNoIndex;  // on the same node
    bool unchanged = false;
    bool keeps_jobs = false;  // it has the same timing, inputs and outputs
    Pairs slots;              // of the blocks that keep their state, unless all of it is unchanged
    Pairs parameters;         // those that keep the value that they were set to
    std::vector<std::string> fresh_blocks;  // which had a namesake, and yet start from their initial state
  };

  // The plans must outlive it.
  Succession(const Plan& before, const Plan& after);

  Renumbering back;     // from the new plan to the old
  Renumbering forward;  // from the old to the new
  std::vector<Actor> actors;
  std::vector<Pairs> variables;    // of each signal
  std::vector<bool> same_device;   // for each device: it stays open
  std::vector<bool> keeps_output;  // for each channel: its last value may stand until the next is written
  std::vector<bool> drops_jobs;    // for each old actor
  std::vector<bool> retired;       // for each old channel: it was driven, and is no longer
};

}  // namespace takt
