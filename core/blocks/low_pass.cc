#include <sleef.h>

#include "core/blocks/block.h"
#include "core/blocks/start_value.h"

namespace takt {
namespace {

// 1 - exp(-dt / tau). SLEEF gives the same bits on every processor, which the C library does not.
double LowPassGain(Duration dt, Duration tau) {
  return -Sleef_cinz_expm1d1_u10purec(-Seconds(dt) / Seconds(tau));
}

std::unique_ptr<Block> MakeLowPass(BlockSetup& setup) {
  return MakeBlock(50, [start = StartValue(setup, "input"), in = setup.Slot("in"), out = setup.Slot("out"),
                        tau = setup.Slot("tau")](Memory m) {
    if (start.Overrides(m)) return;
    const double previous = start.PreviousOutput(m);
    m[out] = m[tau].integer() == 0
                 ? m[in]
                 : Value::Real(previous + LowPassGain(Dt(m), m[tau].time()) * (m[in].real() - previous));
  });
}

}  // namespace

BlockType LowPassBlock() {
  return {
      .name = "low_pass",
      .group = "Filters",
      .summary = "First-order low-pass filter, exact for any period.",
      .inputs = StartValue::Inputs({"in", Type::kLreal, "the raw value"}),
      .outputs = {{"out", Type::kLreal, "the filtered value"}},
      .parameters = {{"tau", Type::kTime, "time constant; zero passes the input through", kRequired,
                      Range::kNonNegative}},
      .settings = {StartValue::Info("input")},
      .equations = "out += (1 - exp(-dt / tau)) * (in - out)",
      .example = "smooth: {type: low_pass, tau: 50ms, initial: 0, in: 1}",
      .make = MakeLowPass,
  };
}

}  // namespace takt
