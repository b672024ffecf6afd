// A kernel follows its Plan, so a Plan that is altered behind the oracle's back makes a kernel that is
// broken.
#include <gmock/gmock.h>

#include "tests/campaign/faulted_run.h"

namespace takt::campaign {
namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;

// What the first seed that fails says.
std::string CaughtAs(const std::function<void(Plan&)>& sabotage) {
  for (std::uint64_t seed = 1; seed <= 200; ++seed) {
    if (const Outcome outcome = RunWithFaults(seed, sabotage); outcome.violation) return *outcome.violation;
  }
  return "not caught";
}

TEST(BrokenKernel, ThatWritesEarlyIsCaught) {
  EXPECT_THAT(CaughtAs([](Plan& plan) {
                for (TaskPlan& task : plan.tasks) {
                  if (task.name.starts_with("actuator"))
                    task.expiry = task.deadline = task.deadline.value_or(0ms) - 1ms;
                }
              }),
              HasSubstr("off the grid"));
}

TEST(BrokenKernel, ThatWritesLateAfterAStallIsCaught) {
  EXPECT_THAT(CaughtAs([](Plan& plan) {
                for (TaskPlan& task : plan.tasks) task.max_output_error = 1h;
              }),
              HasSubstr("off its instant"));
}

TEST(BrokenKernel, ThatTakesAnyInstancesValueIsCaught) {
  EXPECT_THAT(CaughtAs([](Plan& plan) {
                for (TaskPlan& task : plan.tasks) {
                  if (task.name.starts_with("actuator")) task.signal_inputs.front().chained = false;
                }
              }),
              HasSubstr("another instance's sample"));
}

TEST(BrokenKernel, ThatUsesStaleValuesIsCaught) {
  EXPECT_THAT(CaughtAs([](Plan& plan) {
                for (SignalPlan& signal : plan.signals) signal.max_age.reset();
              }),
              ::testing::ContainsRegex("stale|initial value"));
}

TEST(BrokenKernel, ThatNeverGoesSafeIsCaught) {
  EXPECT_THAT(CaughtAs([](Plan& plan) {
                for (ActorPlan& actor : plan.actors) actor.miss_limit = 1000;
              }),
              HasSubstr("held after miss_limit"));
}

TEST(BrokenKernel, ThatDoesNotHoldIsCaught) {
  EXPECT_THAT(CaughtAs([](Plan& plan) {
                for (ActorPlan& actor : plan.actors) actor.miss_limit = 1;
              }),
              HasSubstr("while it was to be held"));
}

TEST(BrokenKernel, ThatNeverRecoversIsCaught) {
  EXPECT_THAT(CaughtAs([](Plan& plan) {
                for (ActorPlan& actor : plan.actors) actor.stop_on_miss = actor.name.starts_with("stage");
              }),
              HasSubstr("when all should have been well"));
}

TEST(BrokenKernel, WhoseReplicasKeepTheirStateToThemselvesIsCaught) {
  EXPECT_THAT(CaughtAs([](Plan& plan) {
                for (ActorPlan& actor : plan.actors) actor.state_signals.clear();
              }),
              HasSubstr("when all should have been well"));
}

}  // namespace
}  // namespace takt::campaign
