// The IEC 61131-3 edge detectors.
#include "core/blocks/block.h"

namespace takt {
namespace {

BlockType EdgeDetectorType(const std::string& name, bool rising) {
  return {
      .name = name,
      .group = "IEC 61131-3",
      .summary = rising ? "Rising-edge detector (R_TRIG)." : "Falling-edge detector (F_TRIG).",
      .inputs = {{"clk", Type::kBool, "the condition"}},
      .outputs = {{"q", Type::kBool, "true for the one release that sees the edge"}},
      .equations = rising ? "q = clk AND NOT m\nm = clk" : "q = NOT clk AND NOT m\nm = NOT clk",
      .notes = std::string("As in the standard, m starts false: a `clk` that is ") +
               (rising ? "true" : "false") + " at the first release counts as an edge.",
      .example = "eye: {type: square, period: 1s}\nedge: {type: " + name + ", in: eye.q}",
      .make =
          [rising](BlockSetup& setup) {
            return MakeBlock(5, [rising, clk = setup.Slot("clk"), q = setup.Slot("q"),
                                 was = setup.layout().Allocate()](Memory m) {
              const bool active = m[clk].boolean() == rising;
              m[q] = Value::Bool(active && !m[was].boolean());
              m[was] = Value::Bool(active);
            });
          },
  };
}

}  // namespace

BlockType RTrigBlock() { return EdgeDetectorType("r_trig", true); }
BlockType FTrigBlock() { return EdgeDetectorType("f_trig", false); }

}  // namespace takt
