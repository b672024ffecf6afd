#include <gtest/gtest.h>

#include "tests/campaign/counting_loop.h"

namespace takt::campaign {
namespace {

using Notice = event::Notice::Kind;
using enum CountingLoop::Sender;

TEST(Replicas, AgreeWithoutTakingEachOthersState) {
  CountingLoop loop;
  loop.RunUntil(1000);
  EXPECT_TRUE(loop.CountedUntil(1000));
  EXPECT_EQ(loop.Noticed(kField, Notice::kReplicasDisagree), 0);
  EXPECT_EQ(loop.Noticed(kA, Notice::kStateTaken) + loop.Noticed(kB, Notice::kStateTaken), 0);
}

TEST(Replicas, HandTheStateBackAndForthAsEachIsKilledInTurn) {
  CountingLoop loop;
  for (int turn = 0; turn < 20; ++turn) {
    const Index node = turn % 2 == 0 ? kA : kB;
    loop.RunUntil(501 * turn + 100);
    loop.world.Crash(node);
    loop.RunUntil(501 * turn + 100 + 10 * turn);
    loop.world.Start(node);
  }
  loop.RunUntil(11'000);
  EXPECT_TRUE(loop.CountedUntil(11'000));
  EXPECT_EQ(loop.Noticed(kField, Notice::kReplicasDisagree), 0);
  EXPECT_GE(loop.Noticed(kA, Notice::kStateTaken), 10);
}

TEST(Replicas, OneThatMissedAnInputCatchesUpBeforeItSpeaks) {
  CountingLoop loop;
  loop.RunUntil(95);
  loop.world.Cut(kField, kB);
  loop.RunUntil(125);
  loop.world.Mend();
  loop.RunUntil(135);
  loop.world.Crash(kA);
  loop.RunUntil(300);
  EXPECT_TRUE(loop.CountedUntil(300));
  EXPECT_EQ(loop.Noticed(kField, Notice::kReplicasDisagree), 0);
}

TEST(Replicas, OneThatRestartsAloneStartsAfreshAfterThreeReleases) {
  CountingLoop loop;
  loop.RunUntil(105);
  loop.world.Crash(kA);
  loop.world.Crash(kB);
  loop.RunUntil(505);
  loop.world.Start(kA);
  loop.RunUntil(700);
  const auto first = loop.FirstResultAfter(505);
  ASSERT_NE(first, loop.written.end());
  EXPECT_EQ(first->second, 1);
  EXPECT_GE(first->first, CountingLoop::At(548));
  EXPECT_LE(first->first, CountingLoop::At(648));
}

TEST(Replicas, ThatDisagreeAreReportedAndComeTogetherAgain) {
  CountingLoop loop;
  loop.RunUntil(109);
  loop.world.Cut(kA, kB);
  loop.world.Tell(kA, stimulus::SetParameter{1, 0, Value::Real(2)});
  loop.RunUntil(139);
  EXPECT_EQ(loop.Noticed(kField, Notice::kReplicasDisagree), 3);
  loop.world.Mend();
  loop.RunUntil(159);
  const std::ptrdiff_t disagreements = loop.Noticed(kField, Notice::kReplicasDisagree);
  loop.world.Crash(kA);
  loop.RunUntil(309);
  EXPECT_LE(disagreements, 4);
  EXPECT_EQ(loop.written.rbegin()->second, 11 + 2 * 20);
}

TEST(Replicas, TakeAParameterAtTheSameReleaseThoughTheyAreToldApart) {
  CountingLoop loop;
  for (const Index node : {kA, kB}) {
    loop.RunUntil(75 + 30 * static_cast<int>(node));
    loop.world.Tell(node, stimulus::SetParameter{node, 0, Value::Real(2), CountingLoop::At(195)});
  }
  loop.RunUntil(219);
  EXPECT_TRUE(loop.CountedUntil(200));
  EXPECT_EQ(loop.written.rbegin()->second, 24);
  EXPECT_EQ(loop.Noticed(kField, Notice::kReplicasDisagree), 0);
}

TEST(Replicas, StayStoppedThroughARestartOfEachUntilTheyAreStarted) {
  CountingLoop loop;
  loop.RunUntil(109);
  for (const Index node : {kA, kB}) loop.world.Tell(node, stimulus::SetRunning{node, false});
  for (const Index node : {kA, kB}) {
    loop.world.Crash(node);
    loop.world.Start(node);
    loop.RunUntil(1000 * static_cast<int>(node));
  }
  EXPECT_EQ(loop.FirstResultAfter(110), loop.written.end());
  loop.world.Tell(kA, stimulus::SetRunning{1, true});
  loop.RunUntil(2200);
  EXPECT_GT(loop.written.rbegin()->second, 10);
}

TEST(Restart, AReaderWaitsForTheTrueValueOfASlowSignalInsteadOfUsingTheInitialOne) {
  std::string text = testing::Replaced(kCountingLoop, "[a, b]", "a");
  text = testing::Replaced(text, "y: {n: lint}}", "y: {n: lint}, goal: {n: lint}}");
  text = testing::Replaced(text, "count.n + 0 * x.n", "goal.n + 0 * x.n");
  CountingLoop loop(text + "  station: {node: b, period: 200ms, outputs: {goal.n: 50}}\n");
  loop.RunUntil(405);
  loop.world.Crash(kA);
  loop.world.Start(kA);
  loop.RunUntil(900);
  const auto first = loop.FirstResultAfter(410);
  ASSERT_NE(first, loop.written.end());
  EXPECT_EQ(first->second, 50);
  EXPECT_EQ(first->first, CountingLoop::At(808));
}

TEST(Restart, ActorsThatReadEachOtherBeginAfterAllAreRestarted) {
  std::string text = testing::Replaced(kCountingLoop, "[a, b]", "a");
  text = testing::Replaced(text, "y: {n: lint}}", "y: {n: lint}, echo: {n: lint}}");
  text = testing::Replaced(text, "0 * x.n", "0 * x.n * echo.n");
  for (const char* period : {"3ms", "10ms", "200ms"}) {
    CountingLoop loop(text + "  mirror: {node: b, period: " + period + ", outputs: {echo.n: y.n}}\n");
    loop.RunUntil(405);
    for (const Index node : {kA, kB}) loop.world.Crash(node);
    loop.RunUntil(2001);
    for (const Index node : {kA, kB}) loop.world.Start(node);
    loop.RunUntil(5000);
    EXPECT_GT(loop.written.rbegin()->second, 200) << period;
  }
}

TEST(SyncMasters, EitherIsEnough) {
  CountingLoop loop;
  loop.RunUntil(100);
  loop.world.Crash(kFirstMaster);
  loop.RunUntil(1000);
  loop.world.Start(kFirstMaster);
  loop.world.Crash(kSecondMaster);
  loop.RunUntil(2000);
  EXPECT_TRUE(loop.CountedUntil(2000));
}

TEST(SyncMasters, LosingBothGivesHoldoverThenSafeValuesThenRecovery) {
  CountingLoop loop;
  loop.RunUntil(100);
  loop.world.Crash(kFirstMaster);
  loop.world.Crash(kSecondMaster);
  loop.RunUntil(1000);
  EXPECT_TRUE(loop.CountedUntil(200));
  EXPECT_EQ(loop.Noticed(kField, Notice::kSyncHoldover), 1);
  EXPECT_EQ(loop.written.rbegin()->second, -1);
  const std::int64_t last =
      std::ranges::max_element(loop.written, {}, [](const auto& write) { return write.second; })->second;
  loop.world.Start(kSecondMaster);
  loop.RunUntil(1200);
  const auto first = loop.FirstResultAfter(1000);
  ASSERT_NE(first, loop.written.end());
  EXPECT_EQ(first->second, last + 1);
}

}  // namespace
}  // namespace takt::campaign
