#include "tests/core/blocks/bench.h"

namespace takt {
namespace {

Bench PidBench(const std::string& keys, const std::string& inputs = "") {
  return Bench("c: {type: pid, " + keys + ", in: {setpoint: x, measured: y" + inputs + "}}");
}

TEST(PidBlock, GivesThePublishedStepResponse) {
  EXPECT_THAT(PidBench("kp: 5.8, ki: 4, kd: 3.8, derivative: error").Trace("c.out", {{"x", {1, 1, 1, 1}}}),
              Gives({44.2, 6.6, 7.0, 7.4}));
}

TEST(PidBlock, NeitherTheFirstReadingNorASetpointStepKicksTheDerivative) {
  EXPECT_THAT(PidBench("kd: 1").Trace("c.out", {{"x", {0, 50, 50, 50}}, {"y", {20, 20, 21, 21}}}),
              Gives({0, 0, -10, 0}));
}

TEST(PidBlock, LeavesEitherLimitAsSoonAsTheErrorTurns) {
  for (const double sign : {1.0, -1.0}) {
    Bench bench = PidBench("kp: 1, ki: 10, min: -5, max: 5");
    EXPECT_EQ(bench.Trace("c.out", {{"x", Bench::Numbers(100, 2 * sign)}}).back(), 5 * sign);
    EXPECT_EQ(bench["c.saturated"], 1);
    EXPECT_EQ(bench["c.integral"], 3 * sign);
    EXPECT_THAT(bench.Trace("c.out", {{"x", {-0.5 * sign}}}), Gives({2 * sign}));
    EXPECT_EQ(bench["c.saturated"], 0);
  }
}

TEST(PidBlock, ALargeErrorDoesNotDriveTheIntegralBackwards) {
  EXPECT_THAT(PidBench("kp: 1, ki: 1, min: -5, max: 5").Trace("c.out", {{"x", {100, 100, 0}}}),
              Gives({5, 5, 0}));
}

TEST(PidBlock, ALoweredLimitLeavesNoHiddenIntegral) {
  Bench bench = PidBench("ki: 10");
  EXPECT_THAT(bench.Trace("c.out", {{"x", {50}}}), Gives({50}));
  EXPECT_EQ(bench.Tune("c.max", 10), "");
  EXPECT_THAT(bench.Trace("c.out", {{"x", {0, -1}}}), Gives({10, 9}));
}

TEST(PidBlock, FeedForwardCountsTowardsTheLimits) {
  EXPECT_THAT(PidBench("ki: 10, max: 5", ", feedforward: 3").Trace("c.out", {{"x", {1, 1, 1, 1, -1}}}),
              Gives({4, 5, 5, 5, 4}));
}

TEST(PidBlock, ReturnsFromManualWithOnlyTheIntegralsStep) {
  Bench bench = PidBench("kp: 2, ki: 1, kd: 3, max: 24", ", feedforward: 1, manual: p, manual_value: 7");
  EXPECT_THAT(bench.Trace("c.out", {{"x", {90, 90, 90, 90}}, {"y", {10, 89, 89, 89}}, {"p", {1, 1, 0, 0}}}),
              Gives({7, 7, 7.1, 7.2}));
}

TEST(PidBlock, ManualWithoutAValueHoldsAndResetStartsOver) {
  Bench bench = PidBench("ki: 10", ", manual: p, reset: r");
  EXPECT_THAT(bench.Trace("c.out", {{"x", {1, 1, 1, 1, 1}}, {"p", {0, 0, 1, 0, 0}}, {"r", {0, 0, 0, 0, 1}}}),
              Gives({1, 2, 2, 3, 1}));
}

TEST(PidBlock, UsesEachSamplesOwnIntervalAndHoldsWithoutOne) {
  Bench bench = PidBench("ki: 1, kd: 1", ", dt: t");
  EXPECT_THAT(bench.Trace("c.out", {{"y", {-1, -2, -2, -2, -2}}, {"t", {1, 0.5, 0, -1, 1}}}),
              Gives({1, 4, 4, 4, 4}));
}

TEST(PidBlock, AnIntervalOfDecadesDoesNotThrowTheIntegral) {
  const std::map<std::string, Bench::Numbers> inputs{{"x", {1}}, {"t", {1.8e9}}};
  EXPECT_THAT(PidBench("ki: 1, max: none", ", dt: t").Trace("c.out", inputs), Gives({1}));
  EXPECT_THAT(PidBench("ki: 1, max_dt: 50ms", ", dt: t").Trace("c.out", inputs), Gives({0.05}));
}

}  // namespace
}  // namespace takt
