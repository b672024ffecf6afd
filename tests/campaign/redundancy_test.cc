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
  const auto first = loop.written.upper_bound(CountingLoop::At(505));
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
  const std::int64_t last = std::next(loop.written.rbegin())->second;
  loop.world.Start(kSecondMaster);
  loop.RunUntil(1200);
  const auto first = loop.written.upper_bound(CountingLoop::At(1000));
  ASSERT_NE(first, loop.written.end());
  EXPECT_EQ(first->second, last + 1);
}

}  // namespace
}  // namespace takt::campaign
