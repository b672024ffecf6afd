#include "core/kernel/job.h"

#include <gtest/gtest.h>

#include <set>

namespace takt {
namespace {

constexpr int kJobEvents = static_cast<int>(JobEvent::kTakenOver) + 1;

std::set<Stage> Reachable(Stage from, std::optional<JobEvent> without = std::nullopt) {
  std::set<Stage> reached{from};
  for (std::size_t before = 0; before < reached.size();) {
    before = reached.size();
    for (const Stage stage : std::set(reached)) {
      for (int number = 0; number < kJobEvents; ++number) {
        const auto event = static_cast<JobEvent>(number);
        if (event != without) reached.insert(NextStage(stage, event).value_or(stage));
      }
    }
  }
  return reached;
}

TEST(JobStages, EachCanBeReachedAndLeadsBackToFree) {
  ASSERT_EQ(Reachable(Stage::kFree).size(), static_cast<std::size_t>(Stage::kAbandoned) + 1);
  for (const Stage stage : Reachable(Stage::kFree)) EXPECT_TRUE(Reachable(stage).contains(Stage::kFree));
}

TEST(JobStages, AJobThatWasGivenUpHasNoResultBeforeItsNextRelease) {
  for (const Stage stage : {Stage::kFailed, Stage::kAbandoned})
    EXPECT_FALSE(Reachable(stage, JobEvent::kReleased).contains(Stage::kDone));
}

TEST(JobStages, NoBodyRunsWithoutAllItsInputs) {
  EXPECT_EQ(Reachable(Stage::kFree, JobEvent::kInputsComplete),
            std::set({Stage::kFree, Stage::kWaiting, Stage::kFailed}));
}

TEST(JobStagesDeathTest, ATransitionThatTheTableLacksEndsTheProcess) {
  EXPECT_DEATH(JobStage().Take(JobEvent::kBodyEnded), "");
}

}  // namespace
}  // namespace takt
