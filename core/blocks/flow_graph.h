#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/blocks/block.h"
#include "core/plan/network.h"
#include "core/st/program.h"

namespace takt {

// One thing that a network does: a block, or the expression that feeds a port.
struct Operation {
  std::shared_ptr<const Block> block;  // null for an expression
  st::Program program;
  // Bool slots; it is skipped while either is false. The first is that of the mode that it belongs to.
  Index gate = kNoIndex;
  Index only_if = kNoIndex;
  std::vector<Index> finite;  // real slots to check afterwards
  bool updates = false;       // whether the block has delayed inputs
  Location where;
};

struct FlowNode {
  Operation operation;
  std::string label;  // for printing loops: "pi.measured"
  std::vector<Index> reads;
  std::vector<Index> writes;
};

// Orders `nodes` so that each follows the writers of what it reads, and appends `last` as it is. Reports
// algebraic loops.
std::shared_ptr<const Network> OrderByDataFlow(std::vector<FlowNode> nodes, std::vector<Operation> last,
                                               Diagnostics& diagnostics);

}  // namespace takt
