#include "core/blocks/block.h"

// Declares the function that describes a block type, and adds the type.
#define TAKT_BLOCK(Describe)   \
  extern BlockType Describe(); \
  AddBlockType(catalog, Describe())

namespace takt {

void AddStandardBlocks(Catalog& catalog) {
  TAKT_BLOCK(DelayBlock);
  TAKT_BLOCK(PidBlock);
  TAKT_BLOCK(SquareBlock);
}

}  // namespace takt
