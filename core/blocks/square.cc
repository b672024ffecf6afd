#include "core/blocks/block.h"
#include "core/blocks/phase.h"

namespace takt {
namespace {

std::unique_ptr<Block> MakeSquare(BlockSetup& setup) {
  const Index duty = setup.Slot("duty");
  setup.Require([duty](std::span<const Value> m) -> std::optional<std::string> {
    if (m[duty].real() <= 1) return std::nullopt;
    return "duty is a fraction: it must be from 0 to 1";
  });
  return MakeBlock(
      12, [duty, period = setup.Slot("period"), delay = setup.Slot("delay"), high = setup.Slot("high"),
           low = setup.Slot("low"), out = setup.Slot("out"), q = setup.Slot("q")](Memory m) {
        const Duration high_for{std::llround(m[duty].real() * static_cast<double>(m[period].integer()))};
        m[q] = Value::Bool(PhaseOf(Now(m), m[delay].time(), m[period].time()) < high_for);
        m[out] = m[q].boolean() ? m[high] : m[low];
      });
}

}  // namespace

BlockType SquareBlock() {
  return {
      .name = "square",
      .group = "Sources",
      .summary = "Square wave, high for the first part of each period.",
      .outputs = {{"out", Type::kLreal, "the wave"}, {"q", Type::kBool, "whether it is high"}},
      .parameters = {{"period", Type::kTime, "of the wave", kRequired, Range::kPositive},
                     {"high", Type::kLreal, "the value in the first part", "1"},
                     {"low", Type::kLreal, "the value in the rest", "0"},
                     {"duty", Type::kLreal, "the first part, as a fraction of the period", "0.5",
                      Range::kNonNegative},
                     {"delay", Type::kTime, "shifts the wave later", "0s"}},
      .equations = "q   = (now() - delay) MOD period < duty * period\nout = high if q, else low",
      .notes = "The phase counts from the origin, so it is the same on every node and after a restart.",
      .example = "wave: {type: square, period: 4s, high: 100, low: 50}",
      .make = MakeSquare,
  };
}

}  // namespace takt
