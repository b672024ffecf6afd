#pragma once

#include "core/blocks/level.h"

namespace takt {

// Reads a `blocks:` map, which may be null, and adds the blocks and the wires to their inputs to `level`.
void DeclareBlocks(const Item* blocks, Level& level);

}  // namespace takt
