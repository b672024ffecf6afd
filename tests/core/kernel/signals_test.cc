#include <gtest/gtest.h>

#include "tests/core/kernel/kernel_bench.h"

namespace takt::testing {
namespace {

std::string FollowingSignal() {
  return BenchSystem("trigger: s\n    outputs: {p.u: {value: s.v, safe: -1}}");
}

TEST(Signals, AValueIsHeldUntilItsInstant) {
  KernelBench bench(FollowingSignal());
  bench.Receive(Ms(1), 0, Ms(10), 5);
  bench.RunThrough(Ms(19));
  EXPECT_EQ(bench.trace.Rows("p.u"), "10:5");
  EXPECT_FALSE(bench.trace.All<event::Arrived>().at(0).late);
}

TEST(Signals, ALateValueTakesEffectOnArrivalAndIsCounted) {
  KernelBench bench(FollowingSignal());
  bench.Receive(Ms(13), 0, Ms(10), 5);
  bench.RunThrough(Ms(19));
  EXPECT_EQ(bench.trace.Rows("p.u"), "13:5");
  EXPECT_TRUE(bench.trace.All<event::Arrived>().at(0).late);
}

TEST(Signals, AnImmediateValueIsNeverLate) {
  KernelBench bench(FollowingSignal());
  bench.Receive(Ms(25), 0, kNever, 5);
  bench.RunThrough(Ms(29));
  EXPECT_EQ(bench.trace.Rows("p.u"), "25:5");
  EXPECT_FALSE(bench.trace.All<event::Arrived>().at(0).late);
}

TEST(Signals, DuplicatedReorderedAndOldFramesNeverMoveAValueBack) {
  KernelBench bench(FollowingSignal());
  bench.Receive(Ms(11), 1, Ms(20), 6);
  bench.Receive(Ms(12), 1, Ms(20), 6);
  bench.Receive(Ms(21), 0, Ms(10), 5);
  bench.Receive(Ms(22), 1, Ms(20), 6);
  bench.Receive(Ms(23), 2, Ms(30), 7);
  bench.RunThrough(Ms(39));
  EXPECT_EQ(bench.trace.Rows("p.u"), "20:6 30:7");
}

TEST(Signals, AFrameFromTheFutureIsDroppedAndBlocksNothing) {
  KernelBench bench(FollowingSignal());
  bench.Receive(Ms(1), 500, Ms(5010), 9, std::chrono::seconds(5));
  bench.Receive(Ms(2), 0, Ms(10), 5);
  bench.RunThrough(Ms(19));
  EXPECT_EQ(bench.trace.Rows("p.u"), "10:5");
  EXPECT_EQ(bench.trace.Notices(event::Notice::Kind::kFromTheFuture), 1);
}

TEST(Signals, AnEventActorWhoseTriggerFallsSilentGoesSafe) {
  KernelBench bench(FollowingSignal());
  bench.Receive(Ms(1), 0, Ms(10), 5);
  bench.Receive(Ms(91), 9, Ms(100), 6);
  bench.RunThrough(Ms(109));
  EXPECT_EQ(bench.trace.Rows("p.u"), "10:5 40:-1 100:6");
}

TEST(Signals, ReadingAStaleSignalIsAMissCountedFromStartUp) {
  KernelBench bench(BenchSystem("period: 10ms\n    outputs: {p.u: s.v}"));
  bench.RunThrough(Ms(40));
  EXPECT_EQ(bench.trace.Misses("a"), "30:stale");
}

TEST(Signals, ALateStarterDoesNotTakeTheInitialValueForTheTrueOne) {
  KernelBench bench(BenchSystem("period: 10ms\n    outputs: {p.u: s.v}"), Ms(95));
  bench.RunThrough(Ms(140));
  EXPECT_EQ(bench.trace.Misses("a"), "100:joining 110:joining 120:joining 130:stale");
}

TEST(Signals, AnActorThatTestsStaleDecidesForItself) {
  KernelBench bench(BenchSystem("period: 10ms\n    outputs:\n      p.u: SEL(stale(s), s.v, 99)"));
  bench.Receive(Ms(1), 0, Ms(10), 5);
  bench.RunThrough(Ms(50));
  EXPECT_EQ(bench.trace.Rows("p.u"), "10:0 20:5 30:5 40:5 50:99");
  EXPECT_EQ(bench.trace.Misses("a"), "");
}

std::string OneMemberTransaction(const std::string& keys) {
  return BenchSystem(
      kCounting, "holdover: 25ms\ntransactions: {t: {period: 10ms, deadline: 4ms, actors: [a]" + keys + "}}");
}

void Announce(KernelBench& bench, Instant now, std::int64_t instance) {
  bench.RunThrough(now - Duration{1});
  bench.Tell(now, stimulus::Sync{{0, 1, instance, Ms(10.0 * static_cast<double>(instance))}, now, now});
}

TEST(Sync, InstancesStartByTheClockThroughHoldoverAndComeBack) {
  KernelBench bench(OneMemberTransaction(""));
  Announce(bench, Ms(7), 1);
  Announce(bench, Ms(8), 1);  // a second master
  Announce(bench, Ms(69.9), 7);
  bench.RunThrough(Ms(79));
  EXPECT_EQ(bench.trace.Misses("a"), "0:sync 40:sync 50:sync 60:sync");
  EXPECT_EQ(bench.trace.Rows("p.u"), "14:1 24:2 34:3 64:-1 74:4");
}

TEST(Sync, AMasterWithAnotherPeriodPermitsNothing) {
  KernelBench bench(OneMemberTransaction(""));
  bench.Tell(Ms(-1), stimulus::Sync{{0, 1, 1, Ms(20)}, Ms(-1), Ms(-1)});
  bench.RunThrough(Ms(29));
  EXPECT_EQ(bench.trace.Misses("a"), "0:sync 10:sync 20:sync");
}

TEST(Sync, ReleaseOnArrivalMeasuresTheDeadlineLocally) {
  KernelBench bench(OneMemberTransaction(", release: arrival"));
  Announce(bench, Ms(1), 700);
  Announce(bench, Ms(2), 700);
  Announce(bench, Ms(12.5), 701);
  bench.RunThrough(Ms(20));
  EXPECT_EQ(bench.trace.Rows("p.u"), "5:1 16.5:2");
  bench.RunThrough(Ms(100));
  EXPECT_EQ(bench.output, -1);
}

}  // namespace
}  // namespace takt::testing
