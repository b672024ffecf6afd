#include "tests/core/blocks/bench.h"

namespace takt {
namespace {

TEST(BlockNetwork, RunsInDataFlowOrderWhateverTheFilesOrder) {
  Bench bench(R"(
last: {type: pid, kp: 3, in: {setpoint: middle.out, measured: first.out}}
middle: {type: pid, kp: 5, in: {setpoint: first.out, measured: 0}}
first: {type: pid, kp: 2, in: {setpoint: x, measured: 0}})");
  EXPECT_THAT(bench.Trace("last.out", {{"x", {1, 2}}}), Gives({24, 48}));
}

TEST(BlockNetwork, PrintsAnAlgebraicLoopAndNothingThatOnlyHangsOnIt) {
  EXPECT_THAT(
      Bench(R"(tail: {type: dead_band, band: 0, in: b.out}
a: {type: dead_band, band: 0, in: c.out}
b: {type: dead_band, band: 0, in: a.out}
c: {type: dead_band, band: 0, in: b.out})")
          .Errors(),
      testing::ElementsAre(testing::MatchesRegex("f:[234]:35: algebraic loop: a -> b -> c -> a; .*delay.*")));
}

TEST(BlockNetwork, DelaysCloseLoopsAndDoNotRunIntoEachOther) {
  Bench bench("a: {type: delay, initial: 1, in: b.out}\nb: {type: delay, initial: 1, in: a.out + b.out}");
  EXPECT_THAT(bench.Run("a.out", 7), Gives({1, 1, 2, 3, 5, 8, 13}));
}

TEST(BlockNetwork, ADelayHasAnyLengthAndType) {
  Bench bench("d: {type: delay, of: bool, steps: 2, initial: true, in: p}");
  EXPECT_THAT(bench.Trace("d.out", {{"p", {0, 1, 0, 0, 1}}}), Gives({1, 1, 0, 1, 0}));
}

TEST(BlockNetwork, OrdersALongChainThatIsWrittenBackwards) {
  std::string text;
  for (int i = 0; i < 2000; ++i) {
    text +=
        "b" + std::to_string(i) + ": {type: dead_band, band: 1, in: b" + std::to_string(i + 1) + ".out}\n";
  }
  Bench bench(text + "b2000: {type: dead_band, band: 0, in: x}");
  EXPECT_THAT(bench.Trace("b0.out", {{"x", {2007}}}), Gives({7}));
}

TEST(BlockNetwork, WhatIsNotFiniteIsAFaultWithAPlace) {
  const std::vector<std::pair<std::string, double>> cases{
      {"{type: low_pass, tau: 1s, in: x}", std::nan("")},
      {"{type: delay, in: x}", HUGE_VAL},
      {"{type: hysteresis, low: 0, high: 1, in: x}", std::nan("")},
      {"{type: pid, kp: 1e300, min: 0, max: 1, in: {setpoint: x, measured: 0}}", 1e300},
      {"{type: integrator, gain: 1e300, max: 1, in: x}", 1e300},
      {"{type: transfer_function, num: [1e300], den: [1, 0], in: x}", 1e300},
      {"{type: state_space, a: [[0]], b: [[1e300]], c: [[1]], in: x}", 1e300}};
  for (const auto& [block, input] : cases) {
    Bench bench("\nb: " + block);
    bench.Set("x", input);
    const Fault fault = bench.Release();
    EXPECT_EQ(fault.kind, FaultKind::kNotFinite) << block;
    EXPECT_EQ(fault.where.line, 2U) << block;
  }
}

TEST(BlockNetwork, TuningObeysTheRulesThatLoadingDoes) {
  Bench bench("pi: {type: pid, kp: 1, min: 0, in: {setpoint: 10, measured: 0}}");
  EXPECT_EQ(bench.Tune("pi.max", -1), "block 'pi': min is above max");
  EXPECT_EQ(bench.Tune("pi.filter", -1), "block 'pi': filter cannot be negative");
  EXPECT_EQ(bench.Tune("pi.kp", 2), "");
  EXPECT_THAT(bench.Run("pi.out", 1), Gives({20}));
  EXPECT_EQ(bench.Tune("pi.max", 15), "");
  EXPECT_THAT(bench.Run("pi.out", 1), Gives({15}));
}

TEST(BlockNetwork, ItsBoundOnWorkGrowsWithTheWork) {
  EXPECT_GT(Bench("m: {type: moving_average, samples: 5000, in: x}").network().MaxSteps(), 5000U);
  EXPECT_LT(Bench("m: {type: moving_average, samples: 5, in: x}").network().MaxSteps().value(), 100U);
}

TEST(BlockNetwork, EachMistakeGivesOneErrorWithItsPlace) {
  ExpectRefused({
      {"a: {type: pdi, kp: 1}\nb: {type: delay, in: a.out}",
       "f:1:11: unknown block type 'pdi'; did you mean 'pid'?"},
      {"a: {kp: 1}", "f:1:1: block 'a' needs 'type'"},
      {"a: pid", "expected a map"},
      {"not: {type: step, at: 1s}", "'not' is a word of Structured Text"},
      {"a: {type: step, at: 1s, form: 2}", "f:1:25: unknown key 'form' in block 'a'; did you mean 'from'?"},
      {"a: {type: step, at: 1s, in: x}", "'in' has no effect in block 'a': it has no inputs"},
      {"a: {type: square}", "block 'a' needs 'period'"},
      {"a: {type: square, period: 0s}", "f:1:27: block 'a': period must be above zero"},
      {"a: {type: square, period: 4}", "f:1:27: period: "},
      {"a: {type: square, period: 1s, duty: 50}", "duty is a fraction"},
      {"a: {type: pid, in: {setpoint: 1}}", "block 'a' needs its input 'measured'"},
      {"a: {type: pid, in: {setpoint: 1, mesured: 1}}", "did you mean 'measured'?"},
      {"a: {type: pid, min: 2, max: 1, in: {setpoint: 1, measured: 1}}", "min is above max"},
      {"a: {type: pid, min: 2, max: one, in: {setpoint: 1, measured: 1}}", "'one' is not a number"},
      {"a: {type: pid, in: {setpoint: 1, measured: 1, manual_value: 2}}", "manual_value has no effect"},
      {"a: {type: delay, in: p}", "a.in"},
      {"a: {type: delay, in: a.ot}", "f:1:22: block 'a' has no output 'ot'; did you mean 'out'?"},
      {"a: {type: delay, in: a}", "'a' is a block"},
      {"a: {type: lookup, x: [0, 2, 2], y: [0, 1, 2], in: x}", "f:1:29: x must increase"},
      {"a: {type: lookup, x: [0, 2], y: [0], in: x}", "x has 2 values and y has 1"},
      {"a: {type: transfer_function, num: [1, 1], den: [1], in: x}", "future inputs"},
      {"a: {type: transfer_function, num: [1], den: [0, 1], in: x}", "cannot be zero"},
      {"a: {type: transfer_function, num: [1, 0], den: [1, 1], in: a.out}", "algebraic loop: a -> a"},
      {"a: {type: state_space, a: [[1]], b: [[1]], c: [[1]], d: [[1]], in: a.out}", "algebraic loop"},
      {"a: {type: state_space, a: [[1]], b: [[1, 2]], c: [[1]], in: x}", "'b' has 2 columns but needs 1"},
      {"a: {type: voter, quorum: 4, in: {a: p, b: q, c: r}}", "quorum must be from 1 to 3"},
  });
}

}  // namespace
}  // namespace takt
