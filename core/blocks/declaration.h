#pragma once

#include "core/blocks/level.h"

namespace takt {

// Reads one entry of a `blocks:` map, and adds the block and the wires to its inputs to `level`.
void DeclareBlock(const Item& item, Level& level);

}  // namespace takt
