#include <gtest/gtest.h>

#include <limits>

#include "tests/core/kernel/kernel_bench.h"

namespace takt::testing {
namespace {

std::string CountingEvery10(const std::string& keys = "") {
  return BenchSystem("period: 10ms\n    deadline: 4ms\n    " + keys + kCounting);
}

TEST(Misses, OutputsAreSafeBeforeTheFirstReleaseAndOnExit) {
  KernelBench bench(CountingEvery10());
  EXPECT_EQ(bench.output, -1);
  bench.RunThrough(Ms(12));
  EXPECT_EQ(bench.output, 1);
  bench.Tell(Ms(12), stimulus::Shutdown{});
  EXPECT_TRUE(bench.kernel.Finished());
  EXPECT_EQ(bench.output, -1);
  EXPECT_EQ(bench.trace.Rows("p.u"), "4:1");
}

TEST(Misses, OutputsHoldThenGoSafeThenComeBack) {
  KernelBench bench(CountingEvery10());
  bench.RunThrough(Ms(9));
  bench.reading.reset();
  bench.RunThrough(Ms(39));
  bench.reading = Value::Real(1);
  bench.RunThrough(Ms(49));
  EXPECT_EQ(bench.trace.Misses("a"), "10:device 20:device 30:device");
  EXPECT_EQ(bench.trace.Rows("p.u"), "4:1 34:-1 44:2");
  EXPECT_EQ(bench.trace.Notices(event::Notice::Kind::kOutputsRestored), 1);
}

TEST(Misses, ANonFiniteReadingEntersNeitherStateNorOutput) {
  KernelBench bench(CountingEvery10());
  bench.reading = Value::Real(std::numeric_limits<double>::quiet_NaN());
  bench.RunThrough(Ms(9));
  bench.reading = Value::Real(1.7e308);
  bench.RunThrough(Ms(29));  // the second sum overflows
  bench.reading = Value::Real(-1.7e308);
  bench.RunThrough(Ms(49));
  EXPECT_EQ(bench.trace.Misses("a"), "0:device 20:not_finite");
  EXPECT_EQ(bench.trace.Rows("p.u"), "14:1 34:1.7e+308 44:1");
}

TEST(Misses, ALateResultIsNeitherWrittenNorKept) {
  KernelBench bench(CountingEvery10());
  bench.bodies_hang = true;
  bench.RunThrough(Ms(5));
  bench.bodies_hang = false;
  bench.EndBody(Ms(5));
  bench.RunThrough(Ms(19));
  EXPECT_EQ(bench.trace.Misses("a"), "0:overrun");
  EXPECT_EQ(bench.trace.Rows("p.u"), "14:1");
}

TEST(Misses, AResultThatIsReadyExactlyAtTheDeadlineIsOnTime) {
  KernelBench bench(CountingEvery10());
  bench.bodies_hang = true;
  bench.RunThrough(Ms(3));
  bench.EndBody(Ms(4));
  bench.RunThrough(Ms(4));
  EXPECT_EQ(bench.trace.Rows("p.u"), "4:1");
}

TEST(Misses, ABodyThatNeverEndsLeadsToTheSafeValue) {
  KernelBench bench(CountingEvery10());
  bench.bodies_hang = true;
  bench.RunThrough(Ms(39));
  EXPECT_EQ(bench.dispatched.size(), 1);
  EXPECT_EQ(bench.trace.Rows("p.u"), "24:-1 34:-1");
}

TEST(Misses, AFailedWriteOrFlushIsAMiss) {
  KernelBench bench(CountingEvery10());
  bench.writable = false;
  bench.RunThrough(Ms(9));
  bench.writable = true;
  bench.flushable = false;
  bench.RunThrough(Ms(19));
  EXPECT_EQ(bench.trace.Misses("a"), "0:device 10:device");
}

TEST(Misses, OnMissStopStopsAtOnceUntilStarted) {
  KernelBench bench(CountingEvery10("on_miss: stop"));
  bench.RunThrough(Ms(19));
  bench.reading.reset();
  bench.RunThrough(Ms(29));
  bench.reading = Value::Real(1);
  bench.RunThrough(Ms(55));
  bench.Tell(Ms(55), stimulus::SetRunning{1, true});
  bench.RunThrough(Ms(69));
  EXPECT_EQ(bench.trace.Rows("p.u"), "4:1 14:2 24:-1 64:1");
}

TEST(Stalls, LostInstancesAreCountedAndNotRun) {
  KernelBench bench(CountingEvery10());
  bench.RunThrough(Ms(9));
  bench.Tell(Ms(3'600'005), stimulus::Tick{});
  bench.RunThrough(Ms(3'600'019));
  EXPECT_EQ(bench.trace.Misses("a"), "10:stall*360000");
  EXPECT_EQ(bench.trace.All<event::Completed>().size(), 2);
  EXPECT_EQ(bench.output, 2);
}

TEST(Stalls, AWriteLaterThanMaxJitterIsDropped) {
  KernelBench bench(CountingEvery10("max_jitter: 1ms"));
  bench.RunThrough(Ms(3));
  bench.Tell(Ms(5.5), stimulus::Tick{});
  EXPECT_EQ(bench.trace.Misses("a"), "0:stall");
  EXPECT_EQ(bench.output, -1);
}

TEST(Stalls, DtIsLogicalAndCappedAfterAPause) {
  KernelBench bench(
      BenchSystem("period: 10ms\n    deadline: 4ms\n    outputs: {p.u: p.y * TIME_TO_LREAL(dt())}"));
  bench.RunThrough(Ms(9));
  const double period = bench.output;
  bench.Tell(Ms(12), stimulus::Tick{});
  bench.RunThrough(Ms(19));
  EXPECT_GT(period, 0);
  EXPECT_EQ(bench.output, period);
  bench.reading.reset();
  bench.RunThrough(Ms(99));
  bench.reading = Value::Real(1);
  bench.RunThrough(Ms(109));
  EXPECT_DOUBLE_EQ(bench.output, 3 * period);
}

TEST(ClockSteps, ForwardMakesOutputsSafeAndRunsNoBurst) {
  KernelBench bench(CountingEvery10());
  bench.RunThrough(Ms(12));
  bench.Tell(Ms(5003), stimulus::ClockStepped{Ms(5003) - Ms(12)});
  bench.RunThrough(Ms(5019));
  EXPECT_EQ(bench.trace.Rows("p.u"), "4:1 5003:-1 5014:3");
  EXPECT_EQ(bench.trace.Misses("a"), "10:clock");
}

TEST(ClockSteps, BackwardRunsNoInstanceTwice) {
  KernelBench bench(CountingEvery10());
  bench.RunThrough(Ms(35));
  bench.trace.Clear();
  bench.Tell(Ms(15), stimulus::ClockStepped{Ms(15) - Ms(35)});
  bench.RunThrough(Ms(39));
  EXPECT_EQ(bench.output, -1);
  bench.RunThrough(Ms(49));
  EXPECT_EQ(bench.trace.Misses("a"), "20:clock 30:clock");
  EXPECT_EQ(bench.output, 5);
}

TEST(ClockSteps, AClockThatWasSetAheadAndIsPutRightCostsNoWait) {
  KernelBench bench(CountingEvery10());
  bench.RunThrough(Ms(5));
  bench.Tell(Ms(9005), stimulus::ClockStepped{std::chrono::seconds(9)});
  bench.RunThrough(Ms(9015));
  bench.Tell(Ms(15), stimulus::ClockStepped{std::chrono::seconds(-9)});
  bench.RunThrough(Ms(29));
  EXPECT_EQ(bench.output, 3);
}

TEST(ClockTrust, NothingIsDrivenWhileTheClockIsNotTrusted) {
  KernelBench bench(CountingEvery10("on_miss: stop"), Ms(-1), false);
  bench.RunThrough(Ms(15));
  EXPECT_EQ(bench.trace.Misses("a"), "0:clock 10:clock");
  bench.Tell(Ms(15), stimulus::ClockTrust{true});
  bench.RunThrough(Ms(32));
  bench.Tell(Ms(32), stimulus::ClockTrust{false});
  bench.RunThrough(Ms(59));
  EXPECT_EQ(bench.output, -1);
  EXPECT_EQ(bench.trace.Rows("p.u", Ms(32)), "24:1");
}

TEST(Snapshots, ACopyOfTheStateRepeatsTheFuture) {
  KernelBench bench(CountingEvery10());
  bench.RunThrough(Ms(22));
  const std::vector<std::byte> snapshot(bench.kernel.State().begin(), bench.kernel.State().end());
  KernelBench other(CountingEvery10());
  std::ranges::copy(snapshot, other.kernel.State().begin());
  other.RunThrough(Ms(39));
  EXPECT_EQ(other.trace.Rows("p.u"), "24:3 34:4");
}

TEST(Parameters, ThoseSetTogetherTakeEffectTogetherAtARelease) {
  KernelBench bench(BenchSystem(R"(period: 10ms
    blocks: {w: {type: square, period: 20ms, high: 2, low: 1}}
    outputs: {p.u: w.out})"));
  const std::vector<Parameter>& parameters = bench.plan->actors[1].memory.parameters;
  bench.bodies_hang = true;
  bench.RunThrough(Ms(1));
  bench.Tell(Ms(1), stimulus::SetParameter{1, *FindByName(parameters, "w.high"), Value::Real(20)});
  bench.Tell(Ms(1), stimulus::SetParameter{1, *FindByName(parameters, "w.low"), Value::Real(10)});
  bench.bodies_hang = false;
  bench.EndBody(Ms(2));
  bench.RunThrough(Ms(30));
  EXPECT_EQ(bench.trace.Rows("p.u"), "10:2 20:10 30:20");
}

}  // namespace
}  // namespace takt::testing
