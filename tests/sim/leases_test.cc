// An output is safe unless a live holder vouches for it.
#include <gmock/gmock.h>

#include "tests/sim/scene.h"

namespace takt::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr const char* kRigs = R"(
nodes:
  field: {devices: {io: {driver: rig}, other: {driver: rig}}}
  control: {}
)";

// The mode `first` ends at 300 ms.
std::string InTwoModes(const std::string& actors, const std::string& second) {
  return kRigs + ("actors:\n" + actors) + R"(
modes:
  m:
    node: control
    period: 100ms
    states:
      first: {run: [heater], switch: {second: now() >= T#200ms}}
      second: {run: [)" +
         second + "]}\n";
}

TEST(Leases, AShutdownSequenceDoesNotKeepAnOutputOnAfterItsMode) {
  Scene scene(InTwoModes(R"(
  heater: {node: field, period: 100ms, outputs: {io.u: 100}, shutdown: [{time: 100ms, outputs: {io.u: 7}}]})",
                         ""));
  scene.At(650).ShutDown("field");
  EXPECT_EQ(scene.At(1000).Changes("io"), "100:100 300:0");
}

TEST(Leases, AStartupRunsWhenItsModeBeginsAndWhatItWroteEndsWithIt) {
  Scene scene(InTwoModes(R"(
  heater: {node: field, period: 100ms, startup: [{time: 100ms, outputs: {io.v: 1}}], outputs: {io.u: 100}}
  fan: {node: field, period: 100ms, startup: [{time: 100ms, outputs: {other.v: 1}}], outputs: {other.u: 5}})",
                         "fan"));
  scene.At(1000);
  EXPECT_EQ(scene.Changes("io", "v"), "100:1 300:0");
  EXPECT_EQ(scene.Changes("other", "v"), "400:1");
  EXPECT_EQ(scene.Changes("other", "u"), "500:5");
}

TEST(Leases, PendingWritesGoWithTheirMode) {
  Scene scene(InTwoModes(R"(
  heater: {node: field, period: 100ms, outputs: {io.u: {value: 100, at: now() + T#450ms}}}
  keep_low: {node: field, period: 100ms, outputs: {io.u: 1}})",
                         "keep_low"));
  EXPECT_EQ(scene.At(1500).Changes("io"), "400:1");
}

TEST(Leases, AValueStandsUntilTheFirstDeadlineOfItsHeirAndNoLonger) {
  const auto changes = [](const std::string& heir) {
    return Scene(InTwoModes("  heater: {node: field, period: 100ms, outputs: {io.u: 100}}\n"
                            "  heir: {node: field, period: 100ms, " +
                                heir + "}",
                            "heir"))
        .At(1000)
        .Changes("io");
  };
  EXPECT_EQ(changes("deadline: 50ms, outputs: {io.u: 5}"), "100:100 350:5");
  EXPECT_EQ(changes("sequence: [{time: 50ms, if: io.x < 0, outputs: {io.u: 5}}]"), "100:100 350:0");
  EXPECT_EQ(changes("deadline: 50ms, outputs: {io.u: {value: 5, when: io.x < 0}}"), "100:100 350:0");
  EXPECT_EQ(changes("deadline: 50ms, outputs: {io.u: 5 / (io.x - 1)}"), "100:100 350:0");
}

TEST(Leases, AValueDoesNotWaitForAnHeirThatOnlyEventsRelease) {
  Scene scene(InTwoModes(R"(
  heater: {node: field, period: 100ms, outputs: {io.u: 100}}
  heir: {node: field, trigger: io.e, deadline: 10ms, outputs: {io.u: 5}})",
                         "heir"));
  EXPECT_EQ(scene.At(1000).Changes("io"), "100:100 310:0");
}

TEST(Leases, AnActorWaitsForInputsThatBeginWithItsMode) {
  for (const auto& [keys, changes] :
       {std::pair{"startup: [{time: 100ms, outputs: {other.v: cmd.v}}]", "700:3"},
        {"on_miss: stop", "500:3"}}) {
    Scene scene("signals: {cmd: {v: lreal}}" + InTwoModes(fmt::format(R"(
  heater: {{node: field, period: 100ms, outputs: {{io.u: 100}}}}
  source: {{node: control, period: 100ms, outputs: {{cmd.v: 3}}}}
  reader: {{node: field, period: 100ms, {}, outputs: {{other.u: cmd.v}}}})",
                                                                      keys),
                                                          "source, reader"));
    EXPECT_EQ(scene.At(1000).Changes("other"), changes) << keys;
  }
}

TEST(Leases, AnHeirsPendingWriteOutlastsTheValueOfTheOldMode) {
  Scene scene(InTwoModes(R"(
  heater: {node: field, period: 100ms, outputs: {io.u: 100}}
  heir: {node: field, period: 100ms, deadline: 20ms, outputs: {io.u: {value: 5, at: now() + T#50ms}}})",
                         "heir"));
  EXPECT_EQ(scene.At(1000).Changes("io"), "100:100 320:0 350:5");
}

TEST(Leases, AStartupThatFindsItsModeUnknownBeginsAgain) {
  Scene scene(kRigs + std::string(R"(
actors:
  burner:
    node: field
    period: 100ms
    startup: [{time: 200ms, outputs: {io.v: 1}}, {time: 200ms, outputs: {io.v: 2}}]
    outputs: {io.u: 100}
modes: {m: {node: control, period: 100ms, states: {on: {run: [burner]}, off: {}}}})"));
  scene.At(50).Cut("control", "field");
  scene.At(550).Mend();
  scene.At(2000);
  EXPECT_EQ(scene.Changes("io", "v"), "200:1 400:0 900:1 1100:2");
  EXPECT_EQ(scene.Changes("io", "u"), "1200:100");
}

TEST(Leases, AMissedEventAfterAGuardedStepIsNotHeldOver) {
  Scene scene(kRigs + std::string(R"(
signals: {order: {vars: {v: lreal}, max_age: none}}
actors:
  orders:
    node: control
    period: 100ms
    sequence: [{time: 50ms, if: now() < T#200ms, outputs: {order.v: 1}}]
  valve: {node: field, trigger: order, deadline: 10ms, outputs: {io.u: order.v * io.x}})"));
  scene.rigs["io"].x = FailsBetween(100, 200);
  EXPECT_EQ(scene.At(1000).Changes("io"), "60:1 160:0");
}

TEST(Leases, AtAnApplyAValueStandsOnlyForAnHeirThatWritesInEachPeriod) {
  const auto changes = [](const std::string& output) {
    Scene scene(kRigs + std::string("actors: {old: {node: field, period: 100ms, outputs: {io.u: 100}}}"));
    scene.At(250).Apply(
        kRigs +
            ("actors: {new: {node: field, period: 100ms, deadline: 50ms, outputs: {io.u: " + output + "}}}"),
        300);
    return scene.At(1000).Changes("io");
  };
  EXPECT_EQ(changes("5"), "100:100 350:5");
  EXPECT_EQ(changes("5 / (io.x - 1)"), "100:100 350:0");
  EXPECT_EQ(changes("{value: 5, when: io.x < 0}"), "100:100 300:0");
}

TEST(Leases, WhatAStartupWroteGoesSafeWithTheOtherOutputsAndComesBackWithThem) {
  Scene scene(kRigs + std::string(R"(
actors:
  drive: {node: field, period: 100ms, startup: [{time: 100ms, outputs: {io.v: 1}}], outputs: {io.u: io.x}})"));
  scene.rigs["io"].x = FailsBetween(300, 800, 5);
  scene.At(1500);
  EXPECT_EQ(scene.Changes("io", "u"), "200:5 600:0 900:5");
  EXPECT_EQ(scene.Changes("io", "v"), "100:1 600:0 900:1");
}

TEST(Leases, AMissedShutdownStepMakesAllOutputsSafeAtOnce) {
  Scene scene(kRigs + std::string(R"(
actors:
  heater:
    node: field
    period: 100ms
    outputs: {io.u: 80}
    shutdown:
      - {time: 100ms, outputs: {io.u: 40}}
      - {time: 100ms, outputs: {io.u: 20 * io.x}}
      - {time: 2s, outputs: {io.u: 10}})"));
  scene.rigs["io"].x = FailsBetween(0, 9999);
  scene.At(300).ShutDown("field");
  EXPECT_THAT(scene.At(3000).Changes("io"), EndsWith("400:40 500:0"));
}

TEST(Leases, AOneOffWriteThatIsLostEndsTheLease) {
  Scene scene(kRigs + std::string(R"(
actors:
  by_at:
    node: field
    trigger: io.e
    deadline: 10ms
    outputs: {io.u: {value: io.e, at: now() + T#500ms, safe: -1}}
  by_when:
    node: field
    period: 100ms
    outputs: {io.v: {value: 'SEL(now() < T#1s, 0.0, 1.0)', when: now() = T#900ms OR now() = T#1900ms, safe: -1}})"));
  scene.rigs["io"].events = {{500, 1}, {1500, 0}};
  scene.At(1950).Stall("field", 200);
  scene.At(5000);
  EXPECT_EQ(scene.Changes("io", "u"), "1000:1 2150:-1");
  EXPECT_EQ(scene.Changes("io", "v"), "1000:1 2150:-1");
}

TEST(Leases, AnActorsOutputsComeBackTogetherOnceAllItsDevicesWork) {
  Scene scene(kRigs +
              std::string("actors: {axes: {node: field, period: 100ms, outputs: {io.u: 7, other.u: 7}}}"));
  scene.rigs["other"].takes_writes = [](double now) { return now < 250 || now > 1250; };
  scene.At(2000);
  EXPECT_EQ(scene.Changes("io"), "100:7 500:0 1400:7");
  EXPECT_EQ(scene.Changes("other"), "100:7 1300:0 1400:7");
}

TEST(Leases, ASafeValueThatADeviceRefusedIsWrittenOnceItWorks) {
  Scene scene(kRigs + std::string("actors: {heater: {node: field, period: 100ms, outputs: {io.u: 7}}}"));
  scene.rigs["io"].takes_writes = [](double now) { return now < 220 || now > 1000; };
  scene.At(250).SetRunning("heater", false);
  EXPECT_EQ(scene.At(2000).Changes("io"), "100:7 1050:0");
}

TEST(Leases, AFullQueueGivesUpItsOldestEvent) {
  Scene scene(kRigs + std::string(R"(
actors: {jog: {node: field, trigger: io.e, deadline: 20ms, queue: 2, outputs: {io.u: {value: io.e, safe: -1}}}})"));
  scene.rigs["io"].events = {{100, 1}, {102, 2}, {104, 3}, {106, 4}};
  EXPECT_EQ(scene.At(500).Changes("io"), "124:3 126:4");
  EXPECT_EQ(scene.trace.Misses("jog"), "100:overflow 102:overflow");
}

std::string Chain(const std::string& actuator) {
  return kRigs + (R"(
signals: {level: {v: lreal}, half: {v: lreal}, cmd: {v: lreal}}
actors:
  sensor: {node: field, period: 100ms, deadline: 10ms, outputs: {level.v: io.x}}
  first: {node: control, trigger: level, deadline: 10ms, outputs: {half.v: 2 * level.v}}
  second: {node: control, trigger: half, deadline: 10ms, outputs: {cmd.v: 2 * half.v}}
  actuator: {node: field, )" +
                  actuator + ", outputs: {io.u: {value: cmd.v, safe: -1}}}\n");
}

TEST(Silence, TravelsDownAChainOfEventActors) {
  for (const bool sensor_dies : {true, false}) {
    Scene periodic(Chain("period: 100ms, offset: 50ms, deadline: 10ms"));
    Scene triggered(Chain("trigger: cmd, deadline: 10ms"));
    for (Scene* scene : {&periodic, &triggered}) {
      scene->At(250);
      if (sensor_dies) scene->rigs["io"].x = FailsBetween(0, 2000);
      if (!sensor_dies) scene->Crash("control");
      scene->At(1950).Start("control");
      scene->At(3000);
    }
    EXPECT_EQ(periodic.Changes("io"), "60:4 760:-1 2060:4");
    EXPECT_EQ(triggered.Changes("io"), "40:4 530:-1 2040:4");
  }
}

TEST(Silence, OfATriggerThatIsNeededDoesNotWaitForASlowerOne) {
  Scene scene(kRigs + std::string(R"(
signals: {fast: {v: lreal}, slow: {v: lreal}, sum: {v: lreal}}
actors:
  sensor: {node: field, period: 100ms, outputs: {fast.v: io.x}}
  setpoint: {node: control, period: 10s, outputs: {slow.v: 1}}
  adder: {node: field, trigger: [fast, slow], deadline: 10ms, outputs: {sum.v: fast.v + slow.v, io.u: fast.v}}
  follower: {node: field, trigger: sum, deadline: 10ms, outputs: {io.v: sum.v}})"));
  scene.rigs["io"].x = FailsBetween(1000, 99'999);
  scene.At(5000);
  EXPECT_EQ(scene.Changes("io", "u"), "110:1 1300:0");
  EXPECT_EQ(scene.Changes("io", "v"), "120:1 1310:0");
}

TEST(Silence, TakesAWriteThatIsUnderWayWithIt) {
  Scene scene(kRigs + std::string(R"(
signals: {cmd: {v: lreal}}
actors:
  controller: {node: control, period: 100ms, outputs: {cmd.v: 1}}
  valve: {node: field, trigger: [cmd, io.e], deadline: 50ms, outputs: {io.u: cmd.v}})"));
  scene.rigs["io"].events = {{480, 1}};
  scene.At(150).Crash("control");
  EXPECT_EQ(scene.At(2000).Changes("io"), "150:1 500:0");
}

std::string Remote() {
  return kRigs + std::string(R"(
signals: {cmd: {v: lreal}}
actors:
  controller: {node: control, period: 20ms, deadline: 10ms, outputs: {cmd.v: 1}}
  actuator: {node: field, period: 20ms, offset: 10ms, deadline: 5ms, outputs: {io.u: {value: cmd.v, safe: -1}}})");
}

TEST(Silence, AValueThatIsTooOldWhenItArrivesIsStale) {
  Scene scene(Remote());
  scene.At(190).network = Delay(800, 800);
  EXPECT_EQ(scene.At(3000).Changes("io"), "15:1 295:-1");
}

TEST(Silence, AValueFromAClockThatIsBehindIsStale) {
  Scene scene(Remote());
  scene.At(195).Crash("control");
  scene.StepClock("control", -150);
  scene.At(400).Start("control");
  EXPECT_EQ(scene.At(3000).Changes("io"), "15:1 295:-1");
}

TEST(Silence, WhatDrivesADeviceAndHasNoAgeIsWarnedOf) {
  const auto warnings = [](const std::string& signal, const std::string& source, const std::string& output) {
    const LoadResult result = Scene::Load(fmt::format(R"({}
signals: {{order: {}, copy: {{v: lreal}}}}
actors:
  source: {{node: field, {}}}
  copier: {{node: field, period: 100ms, outputs: {{copy.v: order.v}}}}
  driver: {{node: field, period: 100ms, outputs: {{io.u: {}}}}})",
                                                      kRigs, signal, source, output));
    return result.plan ? result.plan->warnings : result.errors;
  };
  for (const char* source :
       {"trigger: io.e, outputs: {order.v: 1}", "period: 1s, outputs: {order.v: {value: 1, when: io.x > 0}}",
        "period: 1s, outputs: {order.v: {value: 1, at: now() + T#2s}}"}) {
    EXPECT_THAT(warnings("{v: lreal}", source, "copy.v"),
                ElementsAre(::testing::AllOf(HasSubstr("'order' never goes stale"), HasSubstr("'io.u'"),
                                             HasSubstr("`max_age`"))));
    EXPECT_THAT(warnings("{vars: {v: lreal}, max_age: none}", source, "copy.v"), IsEmpty());
    EXPECT_THAT(warnings("{vars: {v: lreal}, max_age: 5s}", source, "copy.v"), IsEmpty());
    EXPECT_THAT(warnings("{v: lreal}", source, "1"), IsEmpty());
  }
}

}  // namespace
}  // namespace takt::testing
