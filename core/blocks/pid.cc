#include <algorithm>

#include "core/blocks/block.h"
#include "core/blocks/limits.h"
#include "core/blocks/tracking.h"

namespace takt {
namespace {

class Pid final : public Block {
 public:
  explicit Pid(BlockSetup& setup)
      : setpoint_(setup.Slot("setpoint")),
        measured_(setup.Slot("measured")),
        feedforward_(setup.Slot("feedforward")),
        manual_(setup.Slot("manual")),
        manual_value_(setup.Slot(setup.Given("manual_value") ? "manual_value" : "out")),
        reset_(setup.Slot("reset")),
        dt_(setup.Given("dt") ? setup.Slot("dt") : MemoryLayout::kDtSlot),
        out_(setup.Slot("out")),
        saturated_(setup.Slot("saturated")),
        integral_(setup.Slot("integral")),
        kp_(setup.Slot("kp")),
        ki_(setup.Slot("ki")),
        kd_(setup.Slot("kd")),
        filter_(setup.Slot("filter")),
        max_dt_(setup.Slot("max_dt")),
        limits_(setup),
        tracking_(setup),
        derivative_(setup.RealState()),
        previous_(setup.RealState()),
        started_(setup.layout().Allocate()),
        on_error_(setup.fields().Choice("derivative", {"measurement", "error"}) == 1U),
        keeps_time_(!setup.Given("dt") && !setup.context().before_leases()) {
    if (setup.layout().initial[ki_].real() != 0) setup.Resumes(started_, kNoIndex);
    if (setup.Given("manual_value") && !setup.Given("manual")) {
      setup.fields().Error("in", "manual_value has no effect unless the input 'manual' is connected");
    }
  }

  Fault Run(Memory m) const noexcept override {
    if (m[reset_].boolean()) m[integral_] = m[derivative_] = m[previous_] = m[started_] = {};
    const double error = m[setpoint_].real() - m[measured_].real();
    const double direct = m[kp_].real() * error + m[feedforward_].real();
    const double watched = on_error_ ? error : -m[measured_].real();
    double wanted = 0;
    if (m[manual_].boolean()) {
      wanted = Track(m, m[manual_value_].real(), direct, watched);
    } else if (tracking_.On(m)) {
      wanted = Track(m, tracking_.ValueIn(m).real(), direct, watched);
    } else {
      wanted = Control(m, error, direct, watched);
    }
    const bool timed = keeps_time_ && (m[kd_].real() != 0 || m[max_dt_].integer() != 0);
    m[started_] = timed ? Value::Time(Now(m) + kStampOffset) : Value::Bool(true);
    if (!std::isfinite(wanted)) return {FaultKind::kNotFinite};  // the limits would hide it
    m[out_] = Value::Real(limits_.Clamp(m, wanted));
    m[saturated_] = Value::Bool(wanted >= limits_.Max(m) || wanted <= limits_.Min(m));
    return {};
  }

  std::optional<std::uint64_t> MaxSteps() const override { return 40; }

 private:
  // `started_` is 0 at first, and then 1, or the instant of the last run plus this. It is negative to resume.
  static constexpr Duration kStampOffset{2};

  // Sets the state so that automatic control would give `wanted`.
  double Track(Memory m, double wanted, double direct, double watched) const noexcept {
    m[integral_] = Value::Real(limits_.Clamp(m, wanted) - direct);
    m[derivative_] = {};
    m[previous_] = Value::Real(watched);
    return wanted;
  }

  double Control(Memory m, double error, double direct, double watched) const noexcept {
    const Duration mark = m[started_].time();
    const bool stamped = mark >= kStampOffset && m[started_].instant() - kStampOffset <= Now(m);
    // dt() is capped, and after a gap that would make a slow drift look like a fast one.
    double dt =
        std::max(0.0, Seconds(stamped ? Now(m) - (m[started_].instant() - kStampOffset) : m[dt_].time()));
    if (mark < Duration::zero() && m[ki_].real() != 0) {
      Track(m, m[out_].real(), direct, watched);
      dt = Seconds(-mark);
    }
    if (mark <= Duration::zero() && !on_error_) m[previous_] = Value::Real(watched);
    if (dt > 0) {
      const double filter = Seconds(m[filter_].time());
      const double change = m[kd_].real() * (watched - m[previous_].real());
      m[derivative_] = Value::Real((filter * m[derivative_].real() + change) / (filter + dt));
      m[previous_] = Value::Real(watched);
    }
    const double integral =
        m[integral_].real() + m[ki_].real() * std::min(dt, Seconds(LongestStep(m))) * error;
    const double wanted = direct + integral + m[derivative_].real();
    m[integral_] = Value::Real(Unwound(m, integral, direct + m[derivative_].real()));
    return wanted;
  }

  // The input `dt` can be as long as an outage, or as the time since the origin.
  Duration LongestStep(Memory m) const noexcept {
    if (m[max_dt_].integer() != 0) return m[max_dt_].time();
    if (dt_ == MemoryLayout::kDtSlot) return Dt(m);
    return std::max<Duration>(std::chrono::seconds(1), std::min(Dt(m), Duration::max() / 10) * 10);
  }

  // Against a limit the integral grows only as far as makes the output reach it. One that is beyond the limit
  // on its own, because the limit or the feed-forward has moved, is brought back.
  double Unwound(Memory m, double integral, double rest) const noexcept {
    if (m[ki_].real() == 0) return integral;
    const double before = m[integral_].real();
    const double feedforward = m[feedforward_].real();
    if (const double max = limits_.Max(m); rest + integral > max) {
      return std::max(max - rest, std::min({integral, before, max - feedforward}));
    }
    if (const double min = limits_.Min(m); rest + integral < min) {
      return std::min(min - rest, std::max({integral, before, min - feedforward}));
    }
    return integral;
  }

  Index setpoint_, measured_, feedforward_, manual_, manual_value_, reset_, dt_;
  Index out_, saturated_, integral_;
  Index kp_, ki_, kd_, filter_, max_dt_;
  Limits limits_;
  Tracking tracking_;
  Index derivative_, previous_, started_;
  bool on_error_, keeps_time_;
};

}  // namespace

BlockType PidBlock() {
  return {
      .name = "pid",
      .group = "Control",
      .summary =
          "PID controller with anti-windup, filtered derivative, feed-forward and bumpless manual mode.",
      .inputs = {{"setpoint", Type::kLreal, "the value wanted"},
                 {"measured", Type::kLreal, "the value measured"},
                 {"feedforward", Type::kLreal, "added to the output, before the limits", "0"},
                 {"manual", Type::kBool, "while true, the output follows `manual_value`", "false"},
                 {"manual_value", Type::kLreal, "without it, manual mode holds the last output", kOptional},
                 {"reset", Type::kBool, "while true, each release starts from zero state", "false"},
                 {"dt", Type::kTime, "time since the previous sample; without it, the time since it last ran",
                  kOptional},
                 Tracking::TrackInfo(),
                 Tracking::ValueInfo()},
      .outputs = {{"out", Type::kLreal, "the control output"},
                  {"saturated", Type::kBool, "whether the output is at a limit"},
                  {"integral", Type::kLreal, "I, in the output's unit"}},
      .parameters = {{"kp", Type::kLreal, "proportional gain", "0"},
                     {"ki", Type::kLreal, "integral gain, per second", "0"},
                     {"kd", Type::kLreal, "derivative gain, in seconds", "0"},
                     {"filter", Type::kTime, "time constant of the derivative's low-pass", "0s",
                      Range::kNonNegative},
                     {"max_dt", Type::kTime,
                      "caps the dt that I integrates over; zero for `dt()`, or with the input `dt` the "
                      "larger of 1s and 10 `dt()`",
                      "0s", Range::kNonNegative},
                     Limits::MinInfo(),
                     Limits::MaxInfo()},
      .settings = {{"derivative", "`measurement` or `error`", "what D acts on", "measurement"}},
      .equations = R"(e   = setpoint - measured
x   = -measured, or e with `derivative: error`
I  += ki * dt * e,  with dt capped by max_dt
D   = (filter * D + kd * (x - previous x)) / (filter + dt)
out = LIMIT(min, kp * e + I + D + feedforward, max)

in manual:  out = LIMIT(min, manual_value, max),  I = out - kp * e - feedforward,  D = 0
with track: the same, for track_value)",
      .notes =
          R"(I and D start at zero. Before the first release the error counts as zero, and the measurement as
unchanged, so a first reading far from zero does not kick the output.

At a limit, I grows no further than keeps the output there, so the output leaves the limit as soon as the
error turns. Changing `ki` does not move the output. With `ki: 0`, the I that manual mode leaves stays as a bias.

After safe values it [resumes from what the plant has](semantics.md#coming-back), unless `ki` is zero. D divides by
the whole time since the block last ran, so it does not kick after a gap.

For time-aware control, connect `dt` to the time between the births of successive samples. While `dt` is zero
or less there is no new sample, and I and D hold. The cap keeps the first sample, or the one after an outage,
from throwing I far off.)",
      .example = "speed: {type: pid, kp: 0.1, ki: 1.5, min: -24, max: 24, in: {setpoint: 100, measured: 95}}",
      .make = [](BlockSetup& setup) { return std::make_unique<Pid>(setup); },
  };
}

}  // namespace takt
