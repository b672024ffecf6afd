#include <gtest/gtest.h>

#include "tests/sim/simulated.h"

namespace takt::testing {
namespace {

std::string Motor() { return ProjectFile("examples/dc_motor.yaml"); }

TEST(DcMotor, GivesTheReferenceValues) {
  std::istringstream actual(Simulated(Motor(), Ms(3000)).Csv());
  std::istringstream expected(ProjectFile("tests/data/dc_motor.csv"));
  std::string want;
  std::getline(expected, want);
  int rows = 0;
  for (std::string got; std::getline(actual, got);) {
    if (got.find(",motor.") == std::string::npos) continue;
    ASSERT_TRUE(std::getline(expected, want));
    const std::size_t value = want.rfind(',') + 1;
    ASSERT_EQ(got.substr(0, value), want.substr(0, value));
    const double reference = std::stod(want.substr(value));
    EXPECT_NEAR(std::stod(got.substr(value)), reference, 1e-9 * std::abs(reference)) << want;
    ++rows;
  }
  EXPECT_EQ(rows, 600);
}

TEST(DcMotor, IsTheSameForAnyDelayAndPlacement) {
  const std::string reference = Simulated(Motor(), Ms(1000)).Csv();
  std::uint64_t seed = 0;
  for (const std::string controller : {"field", "control", "station"}) {
    for (const std::string station : {"field", "control", "station"}) {
      const std::string moved =
          Replaced(Replaced(Motor(), "operator:\n    node: station", "operator:\n    node: " + station),
                   "controller:\n    node: control", "controller:\n    node: " + controller);
      EXPECT_EQ(Simulated(moved, Ms(1000), Delay(1, 3), ++seed).Csv(), reference)
          << controller << " " << station;
    }
  }
}

TEST(DcMotor, DelayPastTheDeadlineMissesEveryInstanceAndGivesOnlyTheSafeValue) {
  const Simulated run(Replaced(Motor(), "safe: 0", "safe: 0.25"), Ms(1000), Delay(5, 6));
  EXPECT_EQ(run.summary.transactions()[0].instances, 100);
  EXPECT_EQ(run.summary.transactions()[0].misses.total, 100);
  ASSERT_FALSE(run.trace.All<event::Written>().empty());
  for (const event::Written& written : run.trace.All<event::Written>()) EXPECT_EQ(written.value.real(), 0.25);
}

TEST(DcMotor, LatencyIsTheTwoHopsAndOutputsDoNotMove) {
  const Simulated run(Motor(), Ms(1000), Delay(1.5, 1.5));
  EXPECT_EQ(run.summary.transactions()[0].latency.Quantile(0.5), std::chrono::milliseconds(3));
  EXPECT_EQ(run.summary.transactions()[0].output_error.Quantile(1), Duration::zero());
}

TEST(DcMotor, WithoutADeadlineDelayChangesTheLoop) {
  const std::string immediate = Replaced(Motor(), "deadline: 8ms", "deadline: none");
  const Simulated run(immediate, Ms(1000), Delay(1, 3), 1);
  EXPECT_NE(run.Csv(), Simulated(immediate, Ms(1000), Delay(1, 3), 2).Csv());
  EXPECT_EQ(run.summary.transactions()[0].misses.total, 0);
  EXPECT_GT(run.summary.transactions()[0].output_error.Quantile(0.5), std::chrono::milliseconds(2));
}

}  // namespace
}  // namespace takt::testing
