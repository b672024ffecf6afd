#include "core/blocks/block.h"

namespace takt {
namespace {

std::unique_ptr<Block> MakeHysteresis(BlockSetup& setup) {
  const Index low = setup.Slot("low");
  const Index high = setup.Slot("high");
  const Index out = setup.Slot("out");
  setup.layout().initial[out] = Value::Bool(setup.fields().Flag("initial").value_or(false));
  setup.Require([low, high](std::span<const Value> m) -> std::optional<std::string> {
    if (m[low].real() <= m[high].real()) return std::nullopt;
    return "low is above high";
  });
  return MakeBlock(6, [low, high, out, in = setup.Slot("in")](Memory m) {
    m[out] =
        Value::Bool(m[in].real() > m[high].real() || (m[out].boolean() && m[in].real() >= m[low].real()));
  });
}

}  // namespace

BlockType HysteresisBlock() {
  return {
      .name = "hysteresis",
      .group = "Control",
      .summary = "Two-point switch: on above one threshold, off below another.",
      .inputs = {{"in", Type::kLreal, "the value watched"}},
      .outputs = {{"out", Type::kBool, "the switch"}},
      .parameters = {{"low", Type::kLreal, "switches off below this"},
                     {"high", Type::kLreal, "switches on above this"}},
      .settings = {{"initial", "bool", "the output until a threshold is passed", "false"}},
      .equations = "out = true if in > high, false if in < low, else unchanged",
      .example = "hot: {type: hysteresis, low: 58, high: 62, in: 60}",
      .make = MakeHysteresis,
  };
}

}  // namespace takt
