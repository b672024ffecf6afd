#include <gtest/gtest.h>

#include "tests/sim/simulated.h"

namespace takt::testing {
namespace {

// p.y is the integral of p.u, in thousandths.
std::string OnPlant(const std::string& actors) {
  return R"(
signals: {x: {v: lreal}, y: {v: lreal}}
nodes:
  n1:
    devices:
      p: {driver: state_space, a: [[0]], b: [[1]], c: [[1]], inputs: [u], outputs: [y]}
  n2: {}
actors:
)" + actors;
}

TEST(Sequences, TheActuatorIsWrittenBetweenStepsAndASkippedStepTakesItsTime) {
  const Simulated run(OnPlant(R"(
  a:
    node: n1
    period: 1000ms
    sequence:
      - {step: m1, time: 200ms, blocks: {n: {type: delay, in: n.out + 1}}, outputs: {p.u: n.out + 1}}
      - {step: m2, time: 300ms, if: n.out <> 1, outputs: {x.v: 10 * n.out}}
      - {step: m3, time: 100ms, outputs: {y.v: 0 * p.y}})"),
                      Ms(3000));
  EXPECT_EQ(run.Rows("p.u"), "200:1 1200:2 2200:3");
  EXPECT_EQ(run.Rows("x.v"), "500:0 2500:20");
  EXPECT_EQ(run.Rows("y.v"), "600:0 1600:0 2600:0");
  EXPECT_TRUE(run.Rows("p.y").starts_with("500:"));
}

TEST(Sequences, AGuardCoversTheStepsInsideItAndIsTestedOnce) {
  const Simulated run(OnPlant(R"(
  a:
    node: n1
    period: 100ms
    sequence:
      - if: now() = T#0ms OR now() = T#200ms
        time: 50ms
        sequence:
          - {time: 10ms, outputs: {x.v: 1}}
          - {time: 10ms, if: now() < T#200ms, outputs: {x.v: 2}}
      - {time: 10ms, outputs: {y.v: 3}})"),
                      Ms(300));
  EXPECT_EQ(run.Rows("x.v"), "10:1 20:2 210:1");
  EXPECT_EQ(run.Rows("y.v"), "60:3 160:3 260:3");
}

TEST(Sequences, AMissedStepMissesTheRestOfItsPeriod) {
  const Simulated run(OnPlant(R"(
  a:
    node: n1
    period: 100ms
    sequence:
      - {step: check, time: 10ms, wcet: 11ms}
      - {step: act, time: 10ms, outputs: {p.u: 1}})"),
                      Ms(100));
  EXPECT_EQ(run.Rows("p.u"), "");
  EXPECT_EQ(run.trace.Misses("a.act"), "10:chain");
}

constexpr const char* kLifecycle = R"(
  a:
    node: n1
    period: 100ms
    outputs: {p.u: {value: 5, safe: -1}}
    startup:
      - {step: low, time: 60ms, outputs: {p.u: 1}}
      - {step: high, time: 60ms, outputs: {p.u: 2}}
    shutdown:
      - {time: 10ms, outputs: {p.u: 3}}
      - {time: 10ms, outputs: {p.u: 4}})";

TEST(Sequences, StartUpAndShutdownRunOnceInOrderAroundThePeriodicWork) {
  const Simulated run(OnPlant(kLifecycle), Ms(350));
  EXPECT_EQ(run.trace.Rows("p.u"), "60:1 120:2 300:5 400:5 410:3 420:4");
  EXPECT_EQ(run.trace.All<event::Written>().back().value.real(), -1);
}

TEST(Sequences, AnActorWhoseStartUpFailsDoesNotRun) {
  const Simulated run(OnPlant(Replaced(kLifecycle, "step: high,", "step: high, wcet: 61ms,")), Ms(500));
  EXPECT_EQ(run.trace.Rows("p.u"), "60:1 120:-1");
}

constexpr const char* kTwoModes = R"(
  slow: {node: n1, period: 40ms, outputs: {p.u: {value: 1, safe: -1}}}
  fast: {node: n1, period: 20ms, outputs: {p.u: 2}}
modes:
  drive:
    node: n2
    period: 40ms
    states:
      creep: {run: [slow], switch: {cruise: now() >= T#50ms}}
      cruise: {run: [fast], switch: {off: now() >= T#130ms, creep: now() >= T#130ms}}
      off: {}
)";

TEST(Modes, SwitchAtAPeriodBoundaryWhateverTheDelay) {
  for (const std::uint64_t seed : {1U, 2U, 3U}) {
    const Simulated run(OnPlant(kTwoModes), Ms(300), Delay(0, 20), seed);
    EXPECT_EQ(run.Rows("p.u"), "40:1 80:1 100:2 120:2 140:2 160:2 160:-1");
    EXPECT_TRUE(run.Rows("drive.mode").starts_with("40:0 80:1 120:1 160:2"));
    EXPECT_TRUE(run.trace.All<event::Missed>().empty());
  }
}

TEST(Modes, ANodeThatIsNotToldTheModeStopsDriving) {
  const Simulated run(OnPlant(kTwoModes), Ms(200), {.loss = 1});
  EXPECT_EQ(run.Rows("p.u"), "40:1 160:-1");
}

}  // namespace
}  // namespace takt::testing
