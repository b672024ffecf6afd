// Modes where they meet placement, replicas, lost frames and restarts.
#include <gmock/gmock.h>

#include "tests/sim/scene.h"

namespace takt::testing {
namespace {

std::string With(const std::string& text, const std::string& nodes) { return Replaced(text, "NODES", nodes); }

TEST(Modes, ReplicasObeyThem) {
  constexpr const char* kText = R"(
signals: {r: {v: lreal}, u: {v: lreal}}
nodes: {a: {}, b: {}}
transactions: {t: {period: 100ms, actors: [ramp, follow]}}
actors:
  ramp: {node: NODES, blocks: {i: {type: integrator, in: 10}}, outputs: {r.v: i.out}}
  follow: {node: a, outputs: {u.v: r.v}}
modes: {m: {node: a, period: 500ms, states: {idle: {switch: {go: TRUE}}, go: {run: [t]}}}})";
  for (const char* nodes : {"a", "[a, b]", "[b, a]"})
    EXPECT_EQ(Simulated(With(kText, nodes), Ms(900)).Rows("u.v"), "600:1 700:2 800:3") << nodes;
}

TEST(Modes, AReleaseIsMissedWhileTheModeIsUnknown) {
  const Simulated run(R"(
signals: {u: {v: lreal}}
nodes: {a: {}, b: {}}
actors: {cooling: {node: a, period: 500ms, outputs: {u.v: 1}}}
modes: {m: {node: b, period: 1s, states: {idle: {switch: {cool: TRUE}}, cool: {run: [cooling]}}}})",
                      Ms(2200), {.loss = 1});
  EXPECT_EQ(run.trace.Misses("cooling"), "1000:stale 1500:stale 2000:stale");
}

TEST(Modes, SimultaneousTriggersGiveOneReleaseWhereverTheirProducersRun) {
  constexpr const char* kText = R"(
signals: {p: {v: lreal}, q: {v: lreal}, diff: {v: lreal}}
nodes: {a: {}, b: {}}
actors:
  left: {node: NODES, period: 100ms, deadline: 50ms, outputs: {p.v: now() / T#100ms}}
  right: {node: a, period: 100ms, deadline: 50ms, outputs: {q.v: now() / T#100ms}}
  compare:
    node: a
    trigger: [p, q]
    deadline: 10ms
    outputs: {diff.v: 'p.v - q.v + 0 / SEL(now() = T#350ms, 1.0, 0.0)'}
modes: {m: {node: a, period: 200ms, states: {idle: {switch: {go: TRUE}}, go: {run: [compare]}}}})";
  for (const char* nodes : {"a", "b", "[a, b]"})
    EXPECT_EQ(Simulated(With(kText, nodes), Ms(600)).Rows("diff.v"), "260:0 460:0 560:0") << nodes;
}

TEST(Replicas, SeeTheSameFreshValuesAfterAMissAsOneNode) {
  constexpr const char* kText = R"(
signals: {ev: {v: bool}, seen: {v: bool}}
nodes: {a: {}, b: {}}
actors:
  source: {node: a, period: 100ms, outputs: {ev.v: {value: TRUE, when: now() = T#0s}}}
  reader:
    node: NODES
    period: 100ms
    outputs: {seen.v: "fresh(ev) AND 1 / SEL(now() = T#100ms, 1, 0) = 1"})";
  for (const char* nodes : {"a", "[a, b]"})
    EXPECT_EQ(Simulated(With(kText, nodes), Ms(500)).Rows("seen.v"), "100:0 300:0 400:0") << nodes;
}

// It trips at 400 ms, and nothing leads back.
constexpr const char* kOven = R"(
nodes: {field: {devices: {io: {driver: rig}}}, a: {}, b: {}}
actors:
  heater: {node: field, period: 100ms, outputs: {io.u: 100}}
  fan: {node: field, period: 100ms, outputs: {io.v: 5}}
modes:
  m:
    node: NODES
    period: 200ms
    states:
      heating: {run: [heater], switch: {tripped: now() >= T#200ms AND now() < T#400ms}}
      tripped: {run: [fan]})";

TEST(Modes, OutlastTheRestartOfTheirDecider) {
  Scene scene(With(kOven, "a"));
  scene.At(650).Crash("a");
  scene.At(1550).Start("a");
  scene.At(3000);
  EXPECT_EQ(scene.Changes("io", "u"), "100:100 400:0");
  EXPECT_EQ(scene.Changes("io", "v"), "500:5 1100:0 1900:5");
}

TEST(Modes, OutlastARestartThatIsOverBeforeTheOthersTakeTheOldProcessForDead) {
  Scene scene(Replaced(Replaced(With(kOven, "a"), "period: 200ms", "period: 100ms"), "T#400ms", "T#300ms"));
  scene.At(695).Crash("a");
  scene.At(696).Start("a");
  EXPECT_EQ(scene.At(3000).Changes("io"), "100:100 300:0");
}

TEST(Modes, OutlastTheLossOfBothReplicasWhileAFollowerLives) {
  Scene scene(With(kOven, "[a, b]"));
  scene.At(650).Crash("a");
  scene.Crash("b");
  scene.At(1550).Start("b");
  scene.At(1950).Start("a");
  scene.At(5000);
  EXPECT_EQ(scene.Changes("io", "u"), "100:100 400:0");
  EXPECT_THAT(scene.Changes("io", "v"), ::testing::EndsWith(":5"));
}

TEST(Modes, AreNoYoungerForAStepForwardOfTheClock) {
  Scene scene(With(kOven, "field"));
  scene.At(150).StepClock("field", 1000);
  EXPECT_THAT(scene.At(340).trace.Misses("heater"), ::testing::HasSubstr("1200:stale"));
}

TEST(Modes, OutlastAMoveOfTheirDecider) {
  Scene scene(With(kOven, "a"));
  scene.At(950).Apply(With(kOven, "b"), 1000);
  scene.At(3000);
  EXPECT_EQ(scene.Changes("io", "u"), "100:100 400:0");
  EXPECT_THAT(scene.Changes("io", "v"), ::testing::EndsWith(":5"));
}

TEST(Modes, BeginAfreshAfterStopAndStart) {
  Scene scene(With(kOven, "a"));
  scene.At(650).SetRunning("m", false);
  scene.At(1550).SetRunning("m", true);
  EXPECT_EQ(scene.At(3000).Changes("io"), "100:100 400:0 1900:100");
}

TEST(Modes, ThatAreReplicatedLoseNothingToEitherNode) {
  Scene scene(With(kOven, "[a, b]"));
  scene.At(650).Crash("a");
  scene.At(1550).Start("a");
  scene.At(2550).Crash("b");
  scene.At(4000);
  EXPECT_EQ(scene.Changes("io", "u"), "100:100 400:0");
  EXPECT_EQ(scene.Changes("io", "v"), "500:5");
  EXPECT_EQ(scene.trace.Misses("fan"), "");
}

}  // namespace
}  // namespace takt::testing
