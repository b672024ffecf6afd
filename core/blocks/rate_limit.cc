#include <algorithm>

#include "core/blocks/block.h"
#include "core/blocks/start_value.h"

namespace takt {
namespace {

std::unique_ptr<Block> MakeRateLimit(BlockSetup& setup) {
  const StartValue start(setup, "0");
  setup.Resumes(start.known(), setup.Slot("in"));
  return MakeBlock(14, [start, in = setup.Slot("in"), out = setup.Slot("out"), rise = setup.Slot("rise"),
                        fall = setup.Slot("fall")](Memory m) {
    if (start.Overrides(m)) return;
    const Duration mark = m[start.known()].time();
    const double dt = Seconds(mark < Duration::zero() ? -mark : Dt(m));
    const double previous = start.PreviousOutput(m);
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
      .inputs = StartValue::Inputs({"in", Type::kLreal, "the value to follow"}),
      .outputs = {{"out", Type::kLreal, "the limited value"}},
      .parameters = {{"rise", Type::kLreal, "largest increase per second", kRequired, Range::kNonNegative},
                     {"fall", Type::kLreal, "largest decrease per second, as a positive number", kRequired,
                      Range::kNonNegative}},
      .settings = {StartValue::Info("0")},
      .equations = "out = LIMIT(out - fall * dt, in, out + rise * dt)",
      .notes = R"(It starts from zero, so that a command is limited at start-up too. After safe values it
[resumes from what the plant has](semantics.md#coming-back).)",
      .example = "soft: {type: rate_limit, rise: 10, fall: 50, in: 24}",
      .make = MakeRateLimit,
  };
}

}  // namespace takt
