#include <sleef.h>

#include "core/blocks/block.h"
#include "core/blocks/phase.h"

namespace takt {
namespace {

// SLEEF gives the same bits on every processor, which the C library does not.
std::unique_ptr<Block> MakeSine(BlockSetup& setup) {
  return MakeBlock(
      60, [period = setup.Slot("period"), delay = setup.Slot("delay"), amplitude = setup.Slot("amplitude"),
           mean = setup.Slot("mean"), out = setup.Slot("out")](Memory m) {
        const Duration phase = PhaseOf(Now(m), m[delay].time(), m[period].time());
        const double turns = static_cast<double>(phase.count()) / static_cast<double>(m[period].integer());
        m[out] = Value::Real(m[mean].real() + m[amplitude].real() * Sleef_cinz_sinpid1_u05purec(2 * turns));
      });
}

}  // namespace

BlockType SineBlock() {
  return {
      .name = "sine",
      .group = "Sources",
      .summary = "Sine wave.",
      .outputs = {{"out", Type::kLreal, "the wave"}},
      .parameters = {{"period", Type::kTime, "of the wave", kRequired, Range::kPositive},
                     {"amplitude", Type::kLreal, "from the mean to a peak", "1"},
                     {"mean", Type::kLreal, "the value that it swings about", "0"},
                     {"delay", Type::kTime, "shifts the wave later", "0s"}},
      .equations = "out = mean + amplitude * sin(2 pi (now() - delay) / period)",
      .notes = "The phase counts from the origin, so it is the same on every node and after a restart.",
      .example = "sway: {type: sine, period: 2s, amplitude: 5, mean: 50}",
      .make = MakeSine,
  };
}

}  // namespace takt
