#include "core/blocks/block.h"
#include "core/blocks/limits.h"
#include "core/blocks/tracking.h"

namespace takt {
namespace {

std::unique_ptr<Block> MakeIntegrator(BlockSetup& setup) {
  const Index out = setup.Slot("out");
  const Value initial = Value::Real(setup.fields().Number("initial").value_or(0));
  setup.layout().initial[out] = initial;
  if (setup.Given("reset_value") && !setup.Given("reset")) {
    setup.fields().Error("in", "reset_value has no effect unless the input 'reset' is connected");
  }
  const Index reset_value = setup.Slot("reset_value");
  setup.layout().initial[reset_value] = initial;
  return MakeBlock(
      12,
      [out, reset_value, limits = Limits(setup), tracking = Tracking(setup), in = setup.Slot("in"),
       reset = setup.Slot("reset"), gain = setup.Slot("gain")](Memory m) -> Fault {
        double next = m[out].real() + m[gain].real() * Seconds(Dt(m)) * m[in].real();
        if (tracking.On(m)) next = tracking.ValueIn(m).real();
        if (m[reset].boolean()) next = m[reset_value].real();
        if (!std::isfinite(next)) return {FaultKind::kNotFinite};  // the limits would hide it
        m[out] = Value::Real(limits.Clamp(m, next));
        return {};
      });
}

}  // namespace

BlockType IntegratorBlock() {
  return {
      .name = "integrator",
      .group = "Control",
      .summary = "Integrates its input over logical time, within optional limits.",
      .inputs = {{"in", Type::kLreal, "the rate, per second"},
                 {"reset", Type::kBool, "while true, the output is `reset_value`", "false"},
                 {"reset_value", Type::kLreal, "without it, `initial`", kOptional},
                 Tracking::TrackInfo(),
                 Tracking::ValueInfo()},
      .outputs = {{"out", Type::kLreal, "the integral"}},
      .parameters = {{"gain", Type::kLreal, "multiplies the input", "1"},
                     Limits::MinInfo(),
                     Limits::MaxInfo()},
      .settings = {{"initial", "number", "the output before the first release", "0"}},
      .equations = "out = LIMIT(min, out + gain * dt * in, max)",
      .notes = "It keeps its value over misses and safe values, as a total must.",
      .example = "volume: {type: integrator, min: 0, max: 200, in: 2.5}",
      .make = MakeIntegrator,
  };
}

}  // namespace takt
