#pragma once

#include <string_view>

#include "core/blocks/level.h"

namespace takt {

// Reads one entry of a `blocks:` map, and adds the block and the wires to its inputs to `level`.
void DeclareBlock(const Item& item, Level& level);

// Reports a name that an expression could not begin with.
bool CheckExpressionName(std::string_view name, Location where, Diagnostics& diagnostics);

}  // namespace takt
