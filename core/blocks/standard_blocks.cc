#include "core/blocks/standard_blocks.h"

#include "core/blocks/block.h"

// Declares the function that describes a block type, and adds the type.
#define TAKT_BLOCK(Describe)   \
  extern BlockType Describe(); \
  AddBlockType(catalog, Describe())

namespace takt {

void AddStandardBlocks(Catalog& catalog) {
  TAKT_BLOCK(CtdBlock);
  TAKT_BLOCK(CtuBlock);
  TAKT_BLOCK(DeadBandBlock);
  TAKT_BLOCK(DelayBlock);
  TAKT_BLOCK(DiscreteStateSpaceBlock);
  TAKT_BLOCK(FTrigBlock);
  TAKT_BLOCK(HysteresisBlock);
  TAKT_BLOCK(IntegratorBlock);
  TAKT_BLOCK(LookupBlock);
  TAKT_BLOCK(LowPassBlock);
  TAKT_BLOCK(MedianBlock);
  TAKT_BLOCK(ModalBlock);
  TAKT_BLOCK(MovingAverageBlock);
  TAKT_BLOCK(NoiseBlock);
  TAKT_BLOCK(PidBlock);
  TAKT_BLOCK(RTrigBlock);
  TAKT_BLOCK(RampBlock);
  TAKT_BLOCK(RateLimitBlock);
  TAKT_BLOCK(RsBlock);
  TAKT_BLOCK(SineBlock);
  TAKT_BLOCK(SquareBlock);
  TAKT_BLOCK(SrBlock);
  TAKT_BLOCK(StateMachineBlock);
  TAKT_BLOCK(StepSourceBlock);
  TAKT_BLOCK(StructuredTextBlock);
  TAKT_BLOCK(TofBlock);
  TAKT_BLOCK(TonBlock);
  TAKT_BLOCK(TpBlock);
  TAKT_BLOCK(TransferFunctionBlock);
  TAKT_BLOCK(VoterBlock);
}

}  // namespace takt
