#include "core/analysis/verdict.h"

#include <gmock/gmock.h>

#include "core/analysis/report.h"
#include "tests/core/analysis/three_rates.h"
#include "tests/core/load/loaded.h"

namespace takt::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

TimingVerdict Judged(const std::string& text) { return JudgeTiming(*MustLoad(text)); }

TEST(ThreeRates, RateMonotonicMissesTheThird) {
  const TimingVerdict verdict = Judged(ThreeRates("rm"));
  EXPECT_THAT(verdict.task_responses, ElementsAre(4ms, 10ms, 36ms));
  EXPECT_EQ(verdict.schedulable, false);
  ASSERT_EQ(verdict.risks.size(), 1);
  EXPECT_EQ(verdict.risks[0].subject, "actor 'c3'");
  EXPECT_EQ(verdict.risks[0].largest_contributor, "waiting for 'c1'");
  EXPECT_NEAR(*verdict.nodes[0].utilisation, 29.0 / 30, 1e-12);
  EXPECT_EQ(verdict.nodes[0].rates.base_period, 10ms);
  EXPECT_EQ(verdict.nodes[0].rates.super_period, 60ms);
}

TEST(ThreeRates, EdfHoldsWithTheDefaultWakeLatencyToo) {
  EXPECT_THAT(Judged(ThreeRates("edf")).task_responses, ElementsAre(8ms, 18ms, 28ms));
  EXPECT_EQ(Judged(Replaced(ThreeRates("edf"), "wake_latency: 0us, ", "")).schedulable, true);
  EXPECT_EQ(Judged(Replaced(ThreeRates("edf"), "8ms", "9001us")).schedulable, false);
}

TEST(ThreeRates, APlainCyclicExecutiveFailsAndEvenlySplitFits) {
  EXPECT_THAT(Judged(ThreeRates("cyclic")).risks.at(0).problem, HasSubstr("no room for 'c3'"));
  for (const char* scheduler : {"cyclic", "edf", "dm"})
    EXPECT_EQ(Judged(ThreeRates(scheduler, true)).schedulable, true) << scheduler;
  const auto plan = MustLoad(ThreeRates("cyclic", true));
  EXPECT_EQ(TableEntries(*plan, plan->nodes[0]).size(), 18);
}

std::string TimedMotor(const std::string& bus) {
  std::string text =
      ProjectFile("examples/dc_motor.yaml") + "\nclock: {max_offset: 50us}\nbus: {" + bus + "}\n";
  for (const auto& [actor, wcet] :
       {std::pair("sensor", "100us"), {"controller", "500us"}, {"actuator", "200us"}, {"operator", "1ms"}}) {
    text = Replaced(text, std::string("  ") + actor + ":\n",
                    std::string("  ") + actor + ":\n    wcet: " + wcet + "\n");
  }
  return text;
}

TEST(Transaction, TheBoundIsBodiesHopsAndWakeUpsAndOffsetsCancelAroundTheLoop) {
  const TimingVerdict verdict = Judged(TimedMotor("max_delay: 2ms"));
  EXPECT_EQ(verdict.schedulable, true);
  EXPECT_EQ(verdict.transaction_responses[0], 800us + 2 * 2ms + 3 * 100us);
  EXPECT_EQ(verdict.task_responses[1], 600us + 2ms + 2 * 100us + 2 * 50us);
}

TEST(Transaction, TooMuchDelayNamesTheNetworkAndTheSmallestDeadline) {
  const TimingVerdict verdict = Judged(TimedMotor("max_delay: 4ms"));
  ASSERT_EQ(verdict.risks.size(), 1);
  EXPECT_THAT(verdict.risks[0].largest_contributor, HasSubstr("network"));
  EXPECT_EQ(verdict.risks[0].smallest_deadline, 9100us);
  EXPECT_EQ(Judged(Replaced(TimedMotor("max_delay: 4ms"), "8ms", "9100us")).schedulable, true);
  EXPECT_EQ(Judged(Replaced(TimedMotor("max_delay: 4ms"), "8ms", "9099us")).schedulable, false);
  EXPECT_FALSE(Judged(TimedMotor("max_delay: 5ms")).risks.at(0).smallest_deadline);
}

TEST(Transaction, ASignalThatCanReachARemoteReaderLateIsARisk) {
  const TimingVerdict verdict =
      Judged(Replaced(TimedMotor("max_delay: 2ms"), "period: 100ms", "period: 100ms\n    deadline: 3ms"));
  EXPECT_THAT(verdict.risks.at(0).problem, HasSubstr("signal 'setpoint' can take 3.2ms"));
}

TEST(Unknown, WhatTheFileLeavesOutIsNeverTakenAsSafe) {
  const TimingVerdict verdict = Judged(Replaced(TimedMotor("max_delay: 1ms"), "    wcet: 500us\n", ""));
  EXPECT_FALSE(verdict.schedulable.has_value());
  EXPECT_THAT(verdict.missing, ElementsAre("the wcet of 'controller'"));
  EXPECT_THAT(verdict.transaction_responses, ElementsAre(std::nullopt));
  EXPECT_EQ(verdict.task_responses[3], 1100us);
  EXPECT_THAT(Judged(TimedMotor("")).missing, ElementsAre("bus.max_delay"));
  EXPECT_FALSE(
      Judged(Replaced(ProjectFile("examples/dc_motor.yaml"), "8ms", "100us")).schedulable.has_value());
}

TEST(Events, TheirRateComesFromTheTriggerOrFromMinInterval) {
  const std::string text = R"(
signals: {s: {v: lreal}}
nodes: {n: {wake_latency: 0us}}
actors:
  p: {node: n, period: 10ms, deadline: 1ms, wcet: 1ms, outputs: {s.v: 1}}
  e: {node: n, trigger: s, deadline: 5ms, wcet: 2ms}
  low: {node: n, period: 100ms, wcet: 10ms})";
  EXPECT_THAT(Judged(text).task_responses, ElementsAre(1ms, 3ms, 16ms));
  const std::string sporadic = Replaced(text, "s.v: 1", "s.v: {value: 1, when: TRUE}");
  EXPECT_THAT(Judged(sporadic).missing, ElementsAre("the min_interval of 'e'"));
  EXPECT_THAT(Judged(Replaced(sporadic, "trigger: s", "trigger: s, min_interval: 50ms")).task_responses,
              ElementsAre(1ms, 3ms, 14ms));
}

TEST(Modes, ActorsOfDifferentModesDoNotCompete) {
  EXPECT_EQ(Judged(R"(
nodes: {n: {}}
actors:
  a: {node: n, period: 10ms, wcet: 7ms}
  b: {node: n, period: 10ms, wcet: 7ms}
modes:
  m: {node: n, period: 10ms, lead: 1ms, wcet: 10us, states: {one: {run: a}, two: {run: b}}})")
                .schedulable,
            true);
}

TEST(Slots, AreApartByTheGuardAndTheirWaitCounts) {
  const auto plan = MustLoad(TimedMotor("max_delay: 100us, round: 2ms, bitrate: 100Mbit"));
  const std::vector<BusSlot>& slots = plan->bus.slots;
  ASSERT_EQ(slots.size(), 4);
  for (std::size_t i = 0; i < slots.size(); ++i) {
    EXPECT_GE(slots[i].length, slots[i].needed + 100us);
    EXPECT_LE(slots[i].start + slots[i].length + 100us, i + 1 < slots.size() ? slots[i + 1].start : 2ms);
  }
  EXPECT_GT(JudgeTiming(*plan).transaction_responses[0],
            *Judged(TimedMotor("max_delay: 100us")).transaction_responses[0] + 3ms);
}

TEST(Slots, ARoundThatIsTooShortSaysWhatTakesTheTime) {
  const TimingVerdict verdict = Judged(TimedMotor("max_delay: 100us, round: 2ms, bitrate: 1Mbit"));
  EXPECT_EQ(verdict.schedulable, false);
  EXPECT_THAT(verdict.risks.at(0).problem, HasSubstr("frames at bus.bitrate"));
}

}  // namespace
}  // namespace takt::testing
