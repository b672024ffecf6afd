// Sources that run once. They count from their first release, since the origin may be the year 1970.
#include <algorithm>

#include "core/blocks/block.h"

namespace takt {
namespace {

constexpr const char* kProfileNotes =
    "t is the time since the block's first release, so it starts over when its node restarts.";

class ProfileClock {
 public:
  explicit ProfileClock(BlockSetup& setup)
      : at_(setup.Slot("at")), first_(setup.layout().Allocate()), started_(setup.layout().Allocate()) {}

  Duration SinceAt(Memory m) const {
    if (!std::exchange(m[started_], Value::Bool(true)).boolean()) m[first_] = Value::Time(Now(m));
    return Now(m) - m[first_].instant() - m[at_].time();
  }

 private:
  Index at_, first_, started_;
};

std::unique_ptr<Block> MakeStepSource(BlockSetup& setup) {
  return MakeBlock(8, [clock = ProfileClock(setup), from = setup.Slot("from"), to = setup.Slot("to"),
                       out = setup.Slot("out"), done = setup.Slot("done")](Memory m) {
    m[done] = Value::Bool(clock.SinceAt(m) >= Duration::zero());
    m[out] = m[done].boolean() ? m[to] : m[from];
  });
}

std::unique_ptr<Block> MakeRampSource(BlockSetup& setup) {
  return MakeBlock(
      14, [clock = ProfileClock(setup), from = setup.Slot("from"), to = setup.Slot("to"),
           over = setup.Slot("over"), out = setup.Slot("out"), done = setup.Slot("done")](Memory m) {
        const Duration since = std::max(clock.SinceAt(m), Duration::zero());
        const double fraction = Seconds(since) / Seconds(m[over].time());
        m[done] = Value::Bool(since >= m[over].time());
        m[out] = m[done].boolean() ? m[to]
                                   : Value::Real(m[from].real() + fraction * (m[to].real() - m[from].real()));
      });
}

}  // namespace

BlockType StepSourceBlock() {
  return {
      .name = "step",
      .group = "Sources",
      .summary = "Changes from one value to another, once.",
      .outputs = {{"out", Type::kLreal, "the value"}, {"done", Type::kBool, "whether it has changed"}},
      .parameters = {{"at", Type::kTime, "when it changes", kRequired, Range::kNonNegative},
                     {"from", Type::kLreal, "the value before", "0"},
                     {"to", Type::kLreal, "the value from then on", "1"}},
      .equations = "out = from if t < at, else to",
      .notes = kProfileNotes,
      .example = "demand: {type: step, at: 1s, to: 100}",
      .make = MakeStepSource,
  };
}

BlockType RampBlock() {
  return {
      .name = "ramp",
      .group = "Sources",
      .summary = "Moves from one value to another at a constant rate, and stays there.",
      .outputs = {{"out", Type::kLreal, "the value"}, {"done", Type::kBool, "whether it has arrived"}},
      .parameters = {{"at", Type::kTime, "when it sets off", "0s", Range::kNonNegative},
                     {"over", Type::kTime, "how long it takes", kRequired, Range::kPositive},
                     {"from", Type::kLreal, "the first value", "0"},
                     {"to", Type::kLreal, "the last value", "1"}},
      .equations = "out = from + LIMIT(0, (t - at) / over, 1) * (to - from)",
      .notes = kProfileNotes,
      .example = "warm_up: {type: ramp, from: 20, to: 180, over: 10m}",
      .make = MakeRampSource,
  };
}

}  // namespace takt
