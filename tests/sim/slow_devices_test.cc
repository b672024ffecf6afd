// Devices whose readings have an age, and that tell only later whether they took a write.
#include <gmock/gmock.h>

#include "tests/sim/scene.h"

namespace takt::testing {
namespace {

constexpr const char* kSlowRigs = R"(
nodes:
  field: {devices: {io: {driver: rig}, other: {driver: rig}}}
  control: {}
)";

std::string OnSlowRigs(const std::string& sections) { return kSlowRigs + sections; }

TEST(SlowDevices, AReadingAndWhatIsComputedFromItAreBornWhenItWasTaken) {
  Scene scene(OnSlowRigs(R"(
signals: {level: {x: lreal}, seen: {own: time, born: time}, passed: {age: time}}
transactions:
  loop: {period: 100ms, deadline: 50ms, actors: [sensor, reader]}
actors:
  sensor: {node: field, outputs: {level.x: io.x + other.x}}
  reader: {node: control, outputs: {passed.age: age(level)}}
  asker: {node: field, period: 100ms, outputs: {seen.own: age(other.x), seen.born: birth(io.x)}})"));
  scene.rigs["io"].age = 30;
  scene.rigs["other"].age = 4;
  scene.At(201);
  EXPECT_EQ(scene.trace.Rows("passed.age"), "50:30000000 150:30000000");
  EXPECT_EQ(scene.trace.Rows("seen.own"), "100:4000000 200:4000000");
  EXPECT_EQ(scene.trace.Rows("seen.born"), "100:-30000000 200:70000000");
}

TEST(SlowDevices, TheLastGoodReadingGrowsOld) {
  Scene scene(OnSlowRigs(R"yaml(
actors:
  a: {node: field, period: 100ms, outputs: {other.u: "SEL(good(io.x), TIME_TO_LREAL(age(io.x)), 0)"}})yaml"));
  scene.rigs["io"].age = 30;
  scene.rigs["io"].x = FailsBetween(200, 400);
  EXPECT_EQ(scene.At(600).Changes("other"), "300:130 400:230 500:0");
}

TEST(SlowDevices, AnEventIsBornAtItsTriggerWhateverElseIsRead) {
  Scene scene(OnSlowRigs(R"(
signals: {part: {vars: {x: lreal}, max_age: none}}
actors:
  eye: {node: field, trigger: io.e, deadline: 1ms, outputs: {part.x: other.x}}
  arm: {node: field, trigger: part, deadline: 1ms, outputs: {io.u: TIME_TO_LREAL(birth(part))}})"));
  scene.rigs["other"].age = 30;
  scene.rigs["io"].events = {{120, 1}};
  EXPECT_EQ(scene.At(200).Changes("io"), "122:120");
}

TEST(SlowDevices, AWriteIsARowAtItsOwnInstantOnceTheDeviceHasIt) {
  Scene scene(OnSlowRigs("actors: {a: {node: field, period: 100ms, outputs: {io.u: 5}}}"));
  scene.rigs["io"].answers_after = 30;
  EXPECT_EQ(scene.At(229).trace.Rows("io.u"), "100:5");
  EXPECT_EQ(scene.At(231).trace.Rows("io.u"), "100:5 200:5");
  EXPECT_EQ(scene.trace.Misses("a"), "");
}

TEST(SlowDevices, AWriteWhoseFlushFailsIsNoRow) {
  Scene scene(OnSlowRigs("actors: {a: {node: field, period: 100ms, outputs: {io.u: 5}}}"));
  scene.rigs["io"].takes_flushes = [](double now) { return now != 200; };
  EXPECT_EQ(scene.At(301).trace.Rows("io.u"), "100:5 300:5");
}

TEST(SlowDevices, ARefusedValueIsHeldThenSafeAndStaysSo) {
  Scene scene(OnSlowRigs(R"yaml(
signals: {seen: {u: lreal, on: bool}}
actors:
  valve: {node: field, period: 100ms, outputs: {io.u: "SEL(now() >= T#200ms AND now() < T#1s, 900, 1020)", other.u: 1}}
  pump: {node: field, period: 100ms, outputs: {io.v: 70}}
  watcher: {node: control, period: 100ms, outputs: {seen.u: applied(io.u), seen.on: driven(io.u)}})yaml"));
  scene.rigs["io"].answers_after = 30;
  scene.rigs["io"].most = 1000;
  scene.At(1050);
  EXPECT_EQ(scene.Changes("io"), "100:900 500:0");
  EXPECT_EQ(scene.Changes("other"), "100:1 500:0");
  EXPECT_EQ(scene.Changes("io", "v"), "100:70");
  EXPECT_THAT(scene.trace.Rows("io.u"), ::testing::Not(::testing::HasSubstr("1020")));
  EXPECT_THAT(scene.trace.Rows("seen.u"), ::testing::EndsWith("700:900 800:0 900:0 1000:0"));
  EXPECT_THAT(scene.trace.Rows("seen.on"), ::testing::EndsWith("700:0 800:0 900:0 1000:0"));
  EXPECT_EQ(scene.trace.Notices(event::Notice::Kind::kOutputsSafe), 1);
  EXPECT_EQ(scene.trace.Notices(event::Notice::Kind::kOutputsRestored), 0);

  scene.At(1500);
  EXPECT_EQ(scene.Changes("io"), "100:900 500:0 1100:900");
  EXPECT_EQ(scene.Changes("other"), "100:1 500:0 1200:1");
  EXPECT_EQ(scene.trace.Notices(event::Notice::Kind::kOutputsRestored), 1);
}

TEST(SlowDevices, TimedWritesDoNotPulseWhileAnotherDeviceRefusesTheirs) {
  for (const double answers_after : {0, 30}) {
    Scene scene(OnSlowRigs(R"yaml(
actors:
  a:
    node: field
    period: 100ms
    deadline: 10ms
    outputs: {io.u: {value: 1, at: now() + T#50ms}, other.u: {value: 1020, at: now() + T#50ms}})yaml"));
    scene.rigs["other"].answers_after = answers_after;
    scene.rigs["other"].most = 1000;
    scene.At(200).trace.Clear();
    EXPECT_THAT(scene.At(1000).trace.Rows("io.u"), ::testing::Not(::testing::HasSubstr(":1")));
    scene.rigs["other"].most = 2000;
    EXPECT_THAT(scene.At(1300).Changes("io"), ::testing::EndsWith("50:1"));
  }
}

TEST(SlowDevices, ABlockDoesNotRunOnWhileItsFirstResultIsRefused) {
  Scene scene(OnSlowRigs(R"(
actors:
  a:
    node: field
    period: 100ms
    deadline: 10ms
    blocks: {ramp: {type: rate_limit, rise: 10, fall: 10, in: 100}}
    outputs: {io.u: ramp.out})"));
  scene.rigs["io"].answers_after = 30;
  scene.rigs["io"].most = 0;
  scene.At(150).rigs["io"].most = 1000;
  EXPECT_EQ(scene.At(350).Changes("io"), "210:1 310:2");
}

TEST(SlowDevices, AfterAnOutageTheOutputsComeBackTogether) {
  Scene scene(OnSlowRigs("actors: {a: {node: field, period: 100ms, outputs: {io.u: 5, other.u: 1}}}"));
  scene.rigs["io"].answers_after = 30;
  scene.rigs["io"].takes_writes = [](double now) { return now < 250 || now > 950; };
  scene.At(1500);
  EXPECT_EQ(scene.Changes("io"), "100:5 1000:0 1100:5");
  EXPECT_EQ(scene.Changes("other"), "100:1 500:0 1100:1");
}

TEST(SlowDevices, ALateRefusalOfAOneOffWriteEndsTheLease) {
  Scene scene(
      OnSlowRigs("actors: {a: {node: field, trigger: io.e, deadline: 1ms, outputs: {other.u: io.e}}}"));
  scene.rigs["io"].events = {{100, 5}, {200, 2000}};
  scene.rigs["other"].answers_after = 30;
  scene.rigs["other"].most = 1000;
  EXPECT_EQ(scene.At(1000).Changes("other"), "101:5 231:0");
  EXPECT_EQ(scene.trace.Misses("a"), "231:device");
  EXPECT_EQ(scene.trace.Notices(event::Notice::Kind::kOutputsSafe), 1);
}

TEST(SlowDevices, AppliedDoesNotDependOnHowSoonTheDeviceAnswers) {
  const auto run = [](double answers_after) {
    Scene scene(OnSlowRigs("actors: {a: {node: field, period: 100ms, outputs: {io.u: applied(io.u) + 1}}}"));
    scene.rigs["io"].answers_after = answers_after;
    return scene.At(450).Changes("io");
  };
  EXPECT_EQ(run(0), "100:1 200:2 300:3 400:4");
  EXPECT_EQ(run(30), run(0));
  EXPECT_EQ(run(130), run(0));
}

}  // namespace
}  // namespace takt::testing
