#include <gmock/gmock.h>

#include "tests/core/load/loaded.h"

namespace takt::testing {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::SizeIs;

std::string Example() { return ProjectFile("examples/dc_motor.yaml"); }

struct Mistake {
  const char* old;
  const char* with;
  const char* error;
};

TEST(Load, EachMistakeGivesOneErrorWithItsPlaceAndCause) {
  const std::vector<Mistake> mistakes{
      {"deadline: 8ms", "dedline: 8ms",
       "f:27:5: unknown key 'dedline' in transaction 'speed_loop'; did you mean 'deadline'?"},
      {"deadline: 8ms", "period: 8ms", "f:27:5: repeated key 'period'"},
      {"period: 10ms", "period: 10", "f:26:13: period: "},
      {"deadline: 8ms", "deadline: 11ms", "f:27:15: deadline 11ms is above the period, 10ms"},
      {"setpoint.rad_s: wave.out", "setpoint.rad_s: wave.out\n      speed.rad_s: 1",
       "f:61:7: signal 'speed' has two producers, 'operator' and 'sensor'"},
      {"command.volts: pi.out", "command.volts: pi.out > 1", "f:47:"},
      {"measured: speed.rad_s", "measured: pi.out", "pi -> pi"},
      {"[-5, -200]", "[-5]", "f:16:"},
      {"node: control", "node: contrl", "f:37:11: unknown node 'contrl'; did you mean 'control'?"},
      {"measured: speed.rad_s", "measured: sped.rad_s", "did you mean 'speed'?"},
      {"measured: speed.rad_s", "measured: speed.rads", "signal 'speed' has no variable 'rads'"},
      {"measured: speed.rad_s", "measured: speed", "write it as 'speed.rad_s'"},
      {"measured: speed.rad_s", "measured: motor.speed",
       "device 'motor' is on node 'field', but actor 'controller' runs on 'control'"},
      {"motor.speed", "motor.voltage", "'motor.voltage' is written by actors and cannot be read"},
      {"motor.voltage:", "motor.speed:", "'motor.speed' is read by actors and cannot be written"},
      {"driver: state_space", "driver: statespace", "did you mean 'state_space'?"},
      {"controller, actuator]", "controller]", "nothing releases actor 'actuator'"},
      {"controller, actuator]", "controller, actuator, sensor]", "already a member"},
      {"controller, actuator]", "controller, actuator, logger]", "unknown actor 'logger'"},
      {"node: control", "node: control\n    period: 10ms", "transaction 'speed_loop' sets its timing"},
      {"period: 100ms", "period: 100ms\n    offset: 100ms", "offset 100ms is not below the period"},
      {"period: 100ms", "period: 100ms\n    queue: 4", "'queue' has no effect"},
      {"period: 100ms", "trigger: setpoint", "without time passing: operator -> operator"},
      {"command.volts: pi.out", "command.volts: {value: pi.out, safe: 1}",
       "only device outputs have safe values"},
      {"command.volts: pi.out", "command.volts: {value: pi.out, when: TRUE}",
       "'actuator' waits for signal 'command'"},
      {"    outputs:\n      setpoint.rad_s: wave.out", "",
       "signal 'setpoint' is read, but no actor produces it"},
      {"takt: 1", "takt:\u00A01", "line 3 has a no-break space"},
      {"# Speed", "```yaml\n# Speed", "remove the ``` lines"},
      {"takt: 1", "takt: 2", "f:3:7: this release reads format `takt: 1`"},
      {"takt: 1", "", "starts with `takt: 1`"},
      {"  station: {}", "  station: {}\n  -x: {}", "'-x' cannot be a name"},
  };
  for (const Mistake& mistake : mistakes) {
    EXPECT_THAT(LoadSystem("f", Replaced(Example(), mistake.old, mistake.with)).errors,
                ElementsAre(HasSubstr(mistake.error)))
        << mistake.with;
  }
}

TEST(Load, AllErrorsComeInOnePass) {
  const std::string text = Replaced(Replaced(Replaced(Example(), "kp:", "kpp:"), "100ms", "100"),
                                    "command.volts,", "comand.volts,");
  const std::vector<std::string> errors = LoadSystem("f", text).errors;
  for (const char* cause : {"kpp", "period", "comand"}) EXPECT_THAT(errors, Contains(HasSubstr(cause)));
}

TEST(Load, NoLineCanBeLeftOutOrEmptiedWithoutAPlanOrAnError) {
  const std::string text = Example();
  for (std::size_t at = 0; at < text.size(); at = text.find('\n', at) + 1) {
    const std::size_t end = text.find('\n', at);
    const std::size_t colon = std::min(text.find(':', at), end);
    for (const std::string& line :
         {std::string(), text.substr(at, colon - at) + ":", text.substr(at, colon - at) + ": [[]]"}) {
      const LoadResult result = LoadSystem("f", text.substr(0, at) + line + text.substr(end));
      EXPECT_NE(result.plan == nullptr, result.errors.empty());
    }
  }
}

TEST(Load, WhatIsNoSystemFileIsSaidToBeNone) {
  for (const char* text : {"", "- 1", "hello"})
    EXPECT_THAT(LoadSystem("f", text).errors, ElementsAre(HasSubstr("f:1:1: this is not a system file")));
}

TEST(Load, ASignalMustFitADatagram) {
  std::string variables;
  for (int i = 0; i < 200; ++i) variables += "v" + std::to_string(i) + ": lint, ";
  const std::string text = Replaced(Example(), "{volts:", "{" + variables + "volts:");
  EXPECT_THAT(LoadSystem("f", text).errors, ElementsAre(HasSubstr("raise bus.mtu")));
  EXPECT_THAT(LoadSystem("f", text + "bus: {mtu: 9000}").errors, SizeIs(0));
}

TEST(Load, SignalsGetDefaultAgesAndShapes) {
  const auto plan = MustLoad(Example());
  EXPECT_EQ(plan->signals[0].max_age, std::chrono::milliseconds(30));
  EXPECT_EQ(plan->signals[1].max_age, std::chrono::milliseconds(300));
  EXPECT_EQ(plan->signals[0].shape, plan->signals[1].shape);
  EXPECT_NE(plan->signals[0].shape, plan->signals[2].shape);
  EXPECT_EQ(MustLoad(Replaced(Example(), "period: 100ms", "trigger: speed"))->signals[1].max_age,
            std::chrono::milliseconds(30));
  EXPECT_FALSE(MustLoad(Replaced(Example(), "{volts: lreal}", "{vars: {volts: lreal}, max_age: none}"))
                   ->signals[2]
                   .max_age);
}

TEST(Load, AVariableThatNobodySetsIsAWarning) {
  EXPECT_THAT(MustLoad(Example())->warnings, SizeIs(0));
  EXPECT_THAT(MustLoad(Replaced(Example(), "{volts:", "{on: bool, volts:"))->warnings,
              ElementsAre(HasSubstr("no actor sets 'command.on'")));
}

TEST(Load, SignalsOfOneBodyThatAReaderCanGetApartAreAWarning) {
  const auto warnings = [](int signals, const std::string& reader) {
    std::string declared;
    std::string outputs;
    for (int i = 0; i < signals; ++i) {
      declared += fmt::format("s{}: {{v: lreal}}, ", i);
      outputs += fmt::format("s{}.v: 1, ", i);
    }
    return MustLoad(fmt::format(R"(signals: {{{}sum: {{v: lreal}}}}
nodes: {{a: {{}}, b: {{}}}}
transactions: {{t: {{period: 1s, actors: [source{}]}}}}
actors:
  source: {{node: a, outputs: {{{}}}}}
  reader: {{{}, outputs: {{sum.v: s0.v + s{}.v}}}})",
                                declared, reader == "node: b" ? ", reader" : "", outputs, reader,
                                signals - 1))
        ->warnings;
  };
  EXPECT_THAT(warnings(15, "node: b, period: 1s"), ElementsAre(HasSubstr("'reader' can get some without")));
  EXPECT_THAT(warnings(14, "node: b, period: 1s"), SizeIs(0));
  EXPECT_THAT(warnings(15, "node: a, period: 1s"), SizeIs(0));
  EXPECT_THAT(warnings(15, "node: b"), SizeIs(0));
}

TEST(Load, OnlyActorsThatCouldKeepEachOtherStaleGetTrials) {
  const std::string cycle = Replaced(Example(), "rad_s: wave.out", "rad_s: wave.out + command.volts");
  EXPECT_THAT(MustLoad(cycle)->warnings, SizeIs(0));
  EXPECT_NE(MustLoad(cycle)->signals[2].trial, kNoIndex);
  EXPECT_EQ(MustLoad(Replaced(cycle, "+ command.volts", "+ SEL(stale(command), command.volts, 0)"))
                ->signals[2]
                .trial,
            kNoIndex);
}

TEST(Load, SequencesAndModesAreChecked) {
  const std::string text = WithHeading(R"(
signals: {s: {v: lreal}}
nodes: {n: {}}
actors:
  a: {node: n, period: 10ms, sequence: [{step: x, time: 4ms}, {step: y, time: 6ms, outputs: {s.v: 1}}]}
  b: {node: n, period: 5ms, outputs: {s.v: 2}}
modes:
  m: {node: n, period: 20ms, states: {one: {run: a, switch: {two: s.v > 0}}, two: {run: b}}}
)");
  EXPECT_THAT(LoadSystem("f", text).errors, SizeIs(0));
  const std::vector<Mistake> mistakes{
      {"6ms", "7ms", "the sequence takes 11ms"},
      {"step: y", "step: x", "already a step 'x'"},
      {", time: 4ms", "", "step 'x' needs 'time'"},
      {"run: b", "run: [a, b]", "two producers"},
      {"period: 5ms", "period: 7ms", "does not divide"},
      {"period: 5ms", "period: 5ms, offset: 1ms", "under way at a switch"},
      {"{two: s.v", "{tow: s.v", "unknown mode 'tow'"},
  };
  for (const Mistake& mistake : mistakes) {
    EXPECT_THAT(LoadSystem("f", Replaced(text, mistake.old, mistake.with)).errors,
                ElementsAre(HasSubstr(mistake.error)))
        << mistake.with;
  }
}

TEST(Load, IncludesAreRelativeToTheirFileAndReadOnce) {
  Environment environment = PureEnvironment();
  std::vector<std::string> read;
  environment.read_file = [&read](const std::string& path) {
    read.push_back(path);
    return Parsed<std::string>{path == "site/lib/a.yaml" ? "include: [b.yaml, a.yaml]"
                                                         : "include: a.yaml\nnodes: {}"};
  };
  const LoadResult result = LoadSystem("site/f.yaml", Example() + "include: lib/a.yaml", environment);
  EXPECT_THAT(read, ElementsAre("site/lib/a.yaml", "site/lib/b.yaml"));
  EXPECT_THAT(result.errors,
              ElementsAre(HasSubstr("site/lib/b.yaml:2:1: unknown key 'nodes' in an included file")));
}

}  // namespace
}  // namespace takt::testing
