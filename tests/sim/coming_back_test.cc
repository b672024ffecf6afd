// After an outage control comes back by itself, and without a jolt.
#include <gmock/gmock.h>

#include "tests/sim/scene.h"

namespace takt::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

std::string OnTwoNodes(const std::string& rest) {
  return "nodes: {field: {devices: {io: {driver: rig}}}, control: {devices: {panel: {driver: rig}}}}\n" +
         rest;
}

// The value that the plant has at an instant.
double Had(Scene& scene, double at) {
  double value = 0;
  for (const auto& [since, each] : scene.rigs["io"].changes["u"]) value = since <= at ? each : value;
  return value;
}

double LargestRise(Scene& scene) {
  const Scene::Samples& changes = scene.rigs["io"].changes["u"];
  double largest = 0;
  for (std::size_t i = 1; i < changes.size(); ++i)
    largest = std::max(largest, changes[i].second - changes[i - 1].second);
  return largest;
}

TEST(StaleCycles, AnObserverThatReadsTheLastCommandRecovers) {
  Scene scene(OnTwoNodes(R"(
signals: {meas: {v: lreal}, est: {v: lreal}, command: {v: lreal}}
transactions: {loop: {period: 20ms, actors: [sensor, observer, law, actuator]}}
actors:
  sensor: {node: field, outputs: {meas.v: io.x}}
  observer: {node: control, outputs: {est.v: meas.v + 0 * command.v}}
  law: {node: control, outputs: {command.v: est.v}}
  actuator: {node: field, outputs: {io.u: command.v}})"));
  scene.At(190).Cut("field", "control");
  scene.At(990).Mend();
  EXPECT_EQ(scene.At(2000).Changes("io"), "20:1 260:0 1040:1");
}

constexpr const char* kRing = R"(
signals: {ping: {v: lreal}, pong: {v: lreal}}
actors:
  ping: {node: field, period: 20ms, outputs: {ping.v: pong.v + io.x, io.u: {value: 1, safe: -1}}}
  pong: {node: control, RELEASE, outputs: {pong.v: ping.v, panel.u: {value: 1, safe: -1}}})";

TEST(StaleCycles, RecoverWhateverReleasesTheirActors) {
  for (const char* release : {"period: 20ms", "period: 50ms", "trigger: ping, deadline: 5ms"}) {
    Scene scene(OnTwoNodes(Replaced(kRing, "RELEASE", release)));
    scene.At(190).Cut("field", "control");
    scene.At(990).Mend();
    EXPECT_EQ(Had(scene, 990), -1) << release;
    EXPECT_EQ(Had(scene.At(1300), 1300), 1) << release;
    EXPECT_THAT(scene.Changes("panel"), EndsWith(":1")) << release;
  }
}

TEST(StaleCycles, StaySafeWhileOneOfTheirActorsCannotRun) {
  Scene scene(OnTwoNodes(Replaced(kRing, "RELEASE", "period: 20ms")));
  scene.rigs["io"].x = FailsBetween(200, 9999);
  scene.At(3000);
  EXPECT_EQ(scene.Changes("io"), "20:1 260:-1");
  EXPECT_EQ(scene.Changes("panel"), "20:1 320:-1");
}

TEST(StaleCycles, ComeBackWithoutAReadingFromBeforeTheOutage) {
  Scene scene(OnTwoNodes(R"(
signals: {est: {v: lreal}, command: {v: lreal}}
actors:
  observer: {node: field, period: 20ms, outputs: {est.v: io.x + 0 * command.v}}
  law: {node: control, period: 20ms, outputs: {command.v: est.v, panel.u: est.v}})"));
  scene.rigs["io"].x = [](double now) { return now < 500 ? 1 : 2; };
  scene.At(190).Cut("field", "control");
  scene.At(990).Mend();
  EXPECT_EQ(scene.At(2000).Changes("panel"), "40:1 320:0 1040:2");
}

TEST(StaleCycles, BeginInALaterModeAsSoonWithReplicasAsWithout) {
  for (const char* nodes : {"field", "[field, control]"}) {
    Scene scene(OnTwoNodes(Replaced(R"(
signals: {count: {v: lreal}}
actors: {counter: {node: NODES, period: 20ms, outputs: {count.v: 'MIN(count.v + 1, 3.0)'}}}
modes: {m: {node: field, period: 100ms, states: {idle: {switch: {go: TRUE}}, go: {run: [counter]}}}})",
                                    "NODES", nodes)));
    EXPECT_EQ(scene.At(170).trace.Rows("count.v", Ms(170)), "140:2 160:3") << nodes;
  }
}

TEST(WhatThePlantHas, IsTheSameOnEveryNodeAndUnderEveryDelay) {
  constexpr const char* kText = R"yaml(
signals: {seen: {v: lreal}}
actors:
  drive: {node: field, period: 100ms, outputs: {io.u: {value: io.x + now() / T#100ms, safe: -1}}}
  witness: {node: NODE, period: 100ms, outputs: {seen.v: "SEL(driven(io.u), 1000, 0) + applied(io.u)"}})yaml";
  for (const auto& [node, delay] : {std::pair{"field", 0}, {"control", 0}, {"control", 90}}) {
    Scene scene(OnTwoNodes(Replaced(kText, "NODE", node)), Delay(0, delay));
    scene.rigs["io"].x = FailsBetween(200, 600);
    EXPECT_EQ(scene.At(1050).Changes("io"), "100:1 200:2 500:-1 700:7 800:8 900:9 1000:10");
    EXPECT_EQ(scene.trace.Rows("seen.v", Ms(1050)),
              "100:999 200:999 300:1 400:2 500:2 600:2 700:999 800:999 900:7 1000:8");
  }
}

TEST(WhatThePlantHas, IsNotDrivenOnceItsNodeFallsSilent) {
  Scene scene(OnTwoNodes(R"(
actors:
  drive: {node: field, period: 100ms, outputs: {io.u: 5}}
  witness: {node: control, period: 100ms, outputs: {panel.u: BOOL_TO_LREAL(driven(io.u))}})"));
  scene.At(450).Crash("field");
  EXPECT_EQ(scene.At(2000).Changes("panel"), "300:1 900:0");
  EXPECT_EQ(scene.trace.Misses("witness"), "");
}

// Each rises by 1 in a period.
constexpr std::array kRising{"{type: rate_limit, rise: 10, fall: 10, in: 1000}",
                             "{type: pid, kp: 0.5, ki: 5, in: {setpoint: 2, measured: 1.0 - io.x}}"};

TEST(Resuming, ABlockGoesOnFromTheSafeValueOfItsOwnOutput) {
  for (const char* block : kRising) {
    Scene scene(OnTwoNodes(fmt::format(R"(
actors: {{drive: {{node: field, period: 100ms, blocks: {{b: {}}}, outputs: {{io.u: {{value: b.out, safe: 2}}, io.v: io.x}}}}}})",
                                       block)));
    scene.rigs["io"].x = FailsBetween(1000, 2000);
    EXPECT_THAT(scene.At(2250).Changes("io"), EndsWith(" 1300:2 2100:3 2200:4")) << block;
  }
}

TEST(Resuming, ABlockOnAnotherNodeDoesSoAfterEachKindOfOutage) {
  const std::string text = OnTwoNodes(R"(
signals: {cmd: {v: lreal}}
actors:
  law:
    node: control
    period: 100ms
    blocks: {b: {type: pid, ki: 10, in: {setpoint: 1, measured: 0}}, total: {type: integrator, in: 10}}
    outputs: {cmd.v: b.out, panel.u: total.out}
  drive: {node: field, period: 100ms, outputs: {io.u: cmd.v, io.v: io.x}})");
  using Act = std::function<void(Scene&)>;
  const std::vector<std::pair<Act, Act>> outages{
      {[](Scene& s) { s.SetRunning("drive", false); }, [](Scene& s) { s.SetRunning("drive", true); }},
      {[](Scene& s) { s.Cut("control", "field"); }, [](Scene& s) { s.Mend(); }},
      {[](Scene& s) { s.Cut("control", "field"), s.Cut("field", "control"); }, [](Scene& s) { s.Mend(); }},
      {[](Scene& s) { s.Crash("field"); }, [](Scene& s) { s.Start("field"); }},
      {[](Scene& s) { s.rigs["io"].x = FailsBetween(0, 5050); }, [](Scene& /*s*/) {}}};
  for (const auto& [begin, end] : outages) {
    Scene scene(text);
    begin(scene.At(2050));
    end(scene.At(5050));
    scene.At(7050);
    EXPECT_EQ(LargestRise(scene), 1) << scene.Changes("io");
    EXPECT_GE(Had(scene, 7050), 10);
    EXPECT_THAT(scene.Changes("panel"), EndsWith(" 7000:70")) << "a total keeps its state";
  }
}

std::string RampThroughARelay(const std::string& rest) {
  return OnTwoNodes(R"(
signals: {cmd: {v: lreal}, relayed: {v: lreal}}
actors:
  law: {node: control, period: 100ms, blocks: {b: {type: rate_limit, rise: 10, fall: 10, in: 999}}, outputs: {cmd.v: b.out}}
  relay: {node: [control, field], period: 100ms, outputs: {relayed.v: cmd.v}}
  drive: {node: field, period: 100ms, outputs: {io.u: relayed.v, io.v: io.x}}
)" + rest);
}

TEST(Resuming, AnOutputStaysSafeAndSaysSoForAsLongAsItsBlockHasNotHeardOfIt) {
  Scene scene(RampThroughARelay(""));
  scene.At(950).Cut("field", "control");
  scene.SetRunning("drive", false);
  scene.At(2050).SetRunning("drive", true);
  EXPECT_THAT(scene.At(5050).Changes("io"), EndsWith(" 950:0"));
  EXPECT_EQ(scene.trace.Notices(event::Notice::Kind::kOutputsSafe), 1);
  scene.Mend();
  EXPECT_GE(Had(scene.At(7050), 7050), 5);
  EXPECT_EQ(LargestRise(scene), 1) << scene.Changes("io");
}

TEST(Resuming, ABlockDoesNotWindUpBeforeTheModeOfItsOutputFirstBegins) {
  Scene scene(RampThroughARelay(
      "modes: {m: {node: field, period: 2s, states: {idle: {switch: {go: TRUE}}, go: {run: [drive]}}}}"));
  EXPECT_THAT(scene.At(3000).Changes("io"), StartsWith("2100:1 "));
  EXPECT_EQ(LargestRise(scene), 1) << scene.Changes("io");
}

TEST(Resuming, AResultFromBeforeTheLapseIsNotWritten) {
  Scene scene(OnTwoNodes(R"(
actors:
  drive:
    node: field
    trigger: io.e
    deadline: 20ms
    queue: 2
    miss_limit: 1
    blocks: {b: {type: rate_limit, rise: 10, fall: 10, in: 999}}
    outputs: {io.u: b.out})"));
  scene.rigs["io"].events = {{0, 1}, {900, 1}, {1000, 1}, {1001, 1}, {1002, 1}, {1102, 1}};
  EXPECT_EQ(scene.At(2000).Changes("io"), "920:9 1002:0 1022:1e-08 1122:1");
}

TEST(Resuming, WhereThePathIsNotPlainTheInputsToWireAreNamedAndDoIt) {
  constexpr const char* kText = R"(
actors:
  drive:
    node: field
    period: 100ms
    blocks: {b: {type: pid, ki: 5, in: {setpoint: 1, measured: 1 - io.x WIRES}}}
    outputs: {io.u: 2 * b.out})";
  EXPECT_THAT(Scene::Load(OnTwoNodes(Replaced(kText, "WIRES", ""))).plan->advice,
              ElementsAre(HasSubstr("wire its input `track` to `NOT driven(io.u)`")));
  const std::string wired =
      OnTwoNodes(Replaced(kText, "WIRES", ", track: NOT driven(io.u), track_value: applied(io.u) / 2"));
  EXPECT_THAT(Scene::Load(wired).plan->advice, IsEmpty());
  Scene scene(wired);
  scene.rigs["io"].x = FailsBetween(2000, 3000);
  scene.At(4050);
  EXPECT_EQ(LargestRise(scene), 1) << scene.Changes("io");
  EXPECT_GE(Had(scene, 4050), 5);
}

TEST(Resuming, ATrackedOutputDoesNotPulseAfterAShortLapse) {
  for (const char* rest : {"io.u: 2 * b.out, io.v: io.x}}",
                           "cmd.v: b.out}}\n  drive: {node: field, period: 100ms, miss_limit: 1, outputs: "
                           "{io.u: 2 * cmd.v, io.v: io.x}}"}) {
    Scene scene(OnTwoNodes(std::string(R"(
signals: {cmd: {v: lreal}}
actors:
  law: {node: field, period: 100ms, miss_limit: 1,
        blocks: {b: {type: rate_limit, rise: 5, fall: 5, in: {in: 99, track: NOT driven(io.u), track_value: applied(io.u) / 2}}},
        outputs: {)") + rest));
    scene.rigs["io"].x = FailsBetween(3000, 3100);
    EXPECT_GE(Had(scene.At(5050), 5050), 5) << rest;
    EXPECT_EQ(LargestRise(scene), 1) << scene.Changes("io");
  }
}

TEST(Resuming, ASlowBlockDoesSoOverALinkThatIsSlowForItsOutput) {
  Scene scene(OnTwoNodes(R"(
signals: {cmd: {v: lreal}}
actors:
  law:
    node: control
    period: 500ms
    blocks: {b: {type: rate_limit, rise: 2, fall: 2, in: {in: 99, track: FALSE}}}
    outputs: {cmd.v: b.out}
  drive: {node: field, period: 10ms, outputs: {io.u: cmd.v, io.v: io.x}})"),
              Delay(45, 45));
  scene.rigs["io"].x = FailsBetween(2000, 3000);
  EXPECT_GE(Had(scene.At(6050), 6050), 4);
  EXPECT_EQ(LargestRise(scene), 1) << scene.Changes("io");
}

TEST(Resuming, ABlockThatFeedsOutputsWhichLapseApartIsPointedOut) {
  const LoadResult result = Scene::Load(OnTwoNodes(R"(
signals: {cmd: {v: lreal}}
actors:
  law: {node: control, period: 100ms, blocks: {b: {type: rate_limit, rise: 1, fall: 1, in: 9}}, outputs: {cmd.v: b.out}}
  left: {node: field, period: 100ms, outputs: {io.u: cmd.v}}
  right: {node: control, period: 100ms, outputs: {panel.u: cmd.v}})"));
  EXPECT_THAT(result.plan->advice,
              ElementsAre(HasSubstr("'law.b' resumes only when both 'io.u' and 'panel.u'")));
}

TEST(Resuming, BlocksResetAndTrack) {
  const auto changes = [](const std::string& block, const std::string& input) {
    return Scene(OnTwoNodes(fmt::format(R"(
actors:
  drive: {{node: field, period: 1s, blocks: {{b: {{type: {}, {}: now() = T#3s}}}}}}, outputs: {{io.u: b.out}}}})",
                                        block, input)))
        .At(5500)
        .Changes("io");
  };
  for (const char* block : {"integrator, in: {in: 1", "rate_limit, rise: 1, fall: 1, in: {in: 99",
                            "pid, ki: 1, in: {setpoint: 1, measured: 0"}) {
    EXPECT_EQ(changes(block, "track_value: 20, track"), "1000:1 2000:2 3000:3 4000:20 5000:21") << block;
    EXPECT_THAT(changes(block, "reset"),
                ::testing::AnyOf(EndsWith("3000:3 4000:0 5000:1"), EndsWith("3000:3 4000:1 5000:2")))
        << block;
  }
  EXPECT_THAT(changes("low_pass, tau: 1s, initial: 0, in: {in: 0", "track_value: 20, track"),
              StartsWith("4000:20 5000:7.357"));
  EXPECT_THAT(changes("low_pass, tau: 1s, initial: 8, in: {in: 0", "reset"), HasSubstr(" 4000:8 5000:2.943"));
}

constexpr const char* kSlope = R"(
actors:
  loop:
    node: field
    period: 100ms
    blocks: {pd: {type: pid, kd: 20, in: {setpoint: 30, measured: io.x, feedforward: 50}}}
    outputs: {io.u: LINT_TO_LREAL(LREAL_TO_LINT(pd.out))}
)";

std::optional<double> Warming(double now) { return 20 + now / 1e4; }

TEST(Gaps, ADerivativeDoesNotKickAfterAnOutage) {
  Scene scene(OnTwoNodes(kSlope));
  scene.rigs["io"].x = [](double now) { return now >= 1000 && now < 30'000 ? std::nullopt : Warming(now); };
  EXPECT_EQ(scene.At(31'000).Changes("io"), "100:50 200:48 1300:0 30100:48");
}

TEST(Gaps, ADerivativeDoesNotKickWhenItsModeComesAgain) {
  Scene scene(OnTwoNodes(kSlope + std::string(R"(
modes:
  m:
    node: field
    period: 1s
    states:
      on: {run: [loop], switch: {off: now() < T#1s}}
      off: {switch: {on: now() > T#29s}})")));
  scene.rigs["io"].x = Warming;
  EXPECT_EQ(scene.At(31'000).Changes("io"), "100:50 200:48 1000:0 30100:48");
}

TEST(Gaps, DtOfAnEventActorIsTheTrueIntervalUnlessItIsCappedOrAReleaseWasMissed) {
  const auto intervals = [](const std::string& keys) {
    Scene scene(OnTwoNodes("actors: {sum: {node: field, trigger: io.e, " + keys +
                           "outputs: {io.u: dt() / T#1s / io.e}}}"));
    scene.rigs["io"].events = {{0, 1}, {30'000, 1}, {34'000, 1}, {40'000, 0}, {50'000, 1}};
    return scene.At(60'000).Changes("io");
  };
  EXPECT_EQ(intervals(""), "30000:30 34000:4 40000:0 50000:1");
  EXPECT_EQ(intervals("max_dt: 5s, "), "30000:5 34000:4 40000:0 50000:5");
}

TEST(Gaps, ABlocksOwnMaxDtCounts) {
  Scene scene(OnTwoNodes(R"(
actors:
  heat:
    node: field
    trigger: io.e
    max_dt: 1s
    blocks: {p: {type: pid, ki: 0.02, max_dt: 10s, in: {setpoint: 20, measured: io.e}}}
    outputs: {io.u: p.integral})"));
  scene.rigs["io"].events = {{0, 15}, {4000, 15}, {8000, 15}, {28'000, 15}};
  EXPECT_EQ(scene.At(30'000).Changes("io"), "4000:0.4 8000:0.8 28000:1.8");
}

TEST(Readings, AnOuterGuardThatAsksCoversItsInnerSteps) {
  Scene scene(OnTwoNodes(R"(
actors:
  zone:
    node: field
    period: 100ms
    sequence: [{if: good(io.x), sequence: [{time: 10ms, outputs: {io.v: 1}}, {time: 10ms, outputs: {io.u: io.x}}]}])"));
  scene.rigs["io"].x = FailsBetween(200, 900, 5);
  EXPECT_EQ(scene.At(2000).Changes("io"), "20:5");
  EXPECT_THAT(scene.trace.All<event::Missed>(), IsEmpty());
}

TEST(Readings, AFunctionForTheOtherKindOfNameSaysWhichFits) {
  const auto errors = [](const std::string& call) {
    return Scene::Load(
               OnTwoNodes("signals: {s: {v: bool}}\nactors: {a: {node: field, period: 1s, outputs: {s.v: " +
                          call + "}}}"))
        .errors;
  };
  EXPECT_THAT(
      errors("good(s)"),
      ElementsAre(HasSubstr("'s' is a signal, and this function is for a device's channel; ask stale(s)")));
  EXPECT_THAT(errors("fresh(io.x)"),
              ElementsAre(HasSubstr("'io' is a device, and this function is for a signal")));
  EXPECT_THAT(errors("driven(io.x)"), ElementsAre(HasSubstr("ask good(io.x)")));
}

TEST(Readings, AnActorThatAsksWhetherOneIsGoodCarriesOnWithTheLastGoodValue) {
  for (const char* test : {"good(io.x)", "NOT stale(io.x)"}) {
    Scene scene(OnTwoNodes(fmt::format(
        "actors: {{zone: {{node: field, period: 100ms, outputs: {{io.u: \"SEL({}, -io.x, io.x)\"}}}}}}",
        test)));
    scene.rigs["io"].x = FailsBetween(200, 900, 5);
    EXPECT_EQ(scene.At(2000).Changes("io"), "100:5 300:-5 1000:5");
    EXPECT_EQ(scene.trace.Misses("zone"), "");
  }
}

}  // namespace
}  // namespace takt::testing
