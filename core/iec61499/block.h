#pragma once

#include "core/blocks/block.h"

namespace takt {

// The block type that runs an IEC 61499 application.
BlockType Iec61499Block();

}  // namespace takt
