#include <algorithm>

#include "core/blocks/block.h"

namespace takt {

BlockType DeadBandBlock() {
  return {
      .name = "dead_band",
      .group = "Filters",
      .summary = "Zero for small inputs, and continuous at the band's edges.",
      .inputs = {{"in", Type::kLreal, "usually an error"}},
      .outputs = {{"out", Type::kLreal, "how far the input is outside the band"}},
      .parameters = {{"band", Type::kLreal, "the band reaches this far either side of zero", kRequired,
                      Range::kNonNegative}},
      .equations = "out = in - LIMIT(-band, in, band)",
      .example = "quiet: {type: dead_band, band: 0.2, in: 0.5}",
      .make =
          [](BlockSetup& setup) {
            return MakeBlock(
                6, [in = setup.Slot("in"), out = setup.Slot("out"), band = setup.Slot("band")](Memory m) {
                  m[out] = Value::Real(m[in].real() -
                                       std::min(std::max(m[in].real(), -m[band].real()), m[band].real()));
                });
          },
  };
}

}  // namespace takt
