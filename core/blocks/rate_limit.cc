#include <algorithm>

#include "core/blocks/block.h"
#include "core/blocks/start_value.h"

namespace takt {
namespace {

std::unique_ptr<Block> MakeRateLimit(BlockSetup& setup) {
  return MakeBlock(14, [start = StartValue(setup, "0"), in = setup.Slot("in"), out = setup.Slot("out"),
                        rise = setup.Slot("rise"), fall = setup.Slot("fall")](Memory m) {
    const double previous = start.PreviousOutput(m);
    const double dt = Seconds(Dt(m));
    m[out] = Value::Real(
        std::min(std::max(m[in].real(), previous - m[fall].real() * dt), previous + m[rise].real() * dt));
  });
}

}  // namespace

BlockType RateLimitBlock() {
  return {
      .name = "rate_limit",
      .group = "Filters",
      .summary = "Follows its input no faster than the given rates.",
      .inputs = {{"in", Type::kLreal, "the value to follow"}},
      .outputs = {{"out", Type::kLreal, "the limited value"}},
      .parameters = {{"rise", Type::kLreal, "largest increase per second", kRequired, Range::kNonNegative},
                     {"fall", Type::kLreal, "largest decrease per second, as a positive number", kRequired,
                      Range::kNonNegative}},
      .settings = {StartValue::Info("0")},
      .equations = "out = LIMIT(out - fall * dt, in, out + rise * dt)",
      .notes = "It starts from zero, so that a command is limited at start-up too.",
      .example = "soft: {type: rate_limit, rise: 10, fall: 50, in: 24}",
      .make = MakeRateLimit,
  };
}

}  // namespace takt
