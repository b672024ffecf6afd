#include <numbers>

#include "core/blocks/block.h"
#include "core/random.h"

namespace takt {
namespace {

std::unique_ptr<Block> MakeNoise(BlockSetup& setup) {
  const bool uniform = setup.fields().Choice("distribution", {"normal", "uniform"}) == 1U;
  return MakeBlock(100, [uniform, seed = setup.Slot("seed"), mean = setup.Slot("mean"),
                         sigma = setup.Slot("sigma"), out = setup.Slot("out")](Memory m) {
    auto state = static_cast<std::uint64_t>(m[seed].integer());
    state = NextRandom(state) ^ static_cast<std::uint64_t>(Nanos(Now(m)));
    state = NextRandom(state);
    // A uniform number has variance 1/12, so twelve of them add up to variance 1.
    double sum = 0;
    for (int i = 0; i < (uniform ? 1 : 12); ++i) sum += NextUniform(state) - 0.5;
    m[out] = Value::Real(m[mean].real() + m[sigma].real() * (uniform ? 2 * std::numbers::sqrt3 * sum : sum));
  });
}

}  // namespace

BlockType NoiseBlock() {
  return {
      .name = "noise",
      .group = "Sources",
      .summary = "Seeded white noise.",
      .outputs = {{"out", Type::kLreal, "a new sample at each release"}},
      .parameters = {{"seed", Type::kLint, "blocks with different seeds are independent"},
                     {"sigma", Type::kLreal, "standard deviation", "1", Range::kNonNegative},
                     {"mean", Type::kLreal, "of the samples", "0"}},
      .settings = {{"distribution", "`normal` or `uniform`", "of the samples", "normal"}},
      .equations = "out = mean + sigma * w(seed, now()),  where w has mean 0 and variance 1",
      .notes =
          R"(A sample depends on the seed and the release instant alone, so misses and restarts do not shift the sequence.
`normal` is the sum of twelve uniform numbers, which stays within 6 sigma. `uniform` stays within 1.73 sigma.)",
      .example = "hiss: {type: noise, seed: 1, sigma: 0.05}",
      .make = MakeNoise,
  };
}

}  // namespace takt
