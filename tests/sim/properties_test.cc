#include <gmock/gmock.h>

#include "sim/watched_run.h"
#include "tests/sim/simulated.h"

namespace takt::testing {
namespace {

// n.v becomes 1 at 10 ms, 2 at 20 ms and so on. The release at 50 ms is missed, so 6 comes at 70 ms.
constexpr std::string_view kCountingSystem = R"(
signals: {n: {v: int}}
nodes:
  one: {devices: {tank: {driver: state_space, a: [[0]], b: [[1]], c: [[1]], inputs: [u], outputs: [level]}}}
  two: {}
actors:
  counter:
    node: one
    period: 10ms
    blocks:
      count: {type: st, outputs: {v: int}, code: "VAR half : INT; END_VAR v := v + 1; half := v / 2 + 0 / BOOL_TO_INT(now() <> T#50ms);"}
    outputs: {n.v: count.v, tank.u: 1}
  reader: {node: two, trigger: n}
)";

std::string VerdictOfOneRun(const std::string& property) {
  const auto plan = MustLoad(std::string(kCountingSystem) + "properties: {p: {" + property + "}}");
  SeededConditions conditions;
  WatchedRun run(*plan, Ms(100), plan->specification->properties, conditions, nullptr);
  while (run.Next() != kNever) run.Step();
  const Monitor& monitor = run.monitors().front();
  if (!monitor.violation()) return monitor.answer_outstanding() ? "outstanding" : "held";
  constexpr std::array kKinds{"", "broken", "unanswered", "owed", "unknowable"};
  return fmt::format("{} {}", kKinds[static_cast<std::size_t>(monitor.violation().kind)],
                     FormatDuration(monitor.violation().at - kOrigin));
}

TEST(Properties, AreJudgedAtEachInstantBeforeTheEnd) {
  for (const auto& [property, verdict] : std::vector<std::pair<std::string, std::string>>{
           {"always: n.v < 3", "broken 30ms"},
           {"always: n.v > 0", "broken 0s"},
           {"never: n.v = 9", "held"},  // which comes at the end itself
           {"never: n.v = 8", "broken 90ms"},
           {"never: tank.level > 0.025", "broken 40ms"},  // though no actor reads it
           {"never: tank.u = 1", "broken 10ms"},
           {"never: counter.count.v = 3", "broken 20ms"},
           {"never: counter.count.half = 2", "broken 30ms"},
           {"never: counter.missed", "broken 60ms"},
           {"never: reader.missed OR stale(n)", "held"},
           {"always: age(n) <= T#10ms", "broken 60ms"},
           {"always: now() - updated(n) <= T#20ms AND birth(n) <= now()", "held"},
           {"always: 6 / (2 - n.v) <> 0", "unknowable 20ms"},
           {"whenever: n.v = 1, then: n.v = 3, within: 20ms", "held"},
           {"whenever: n.v = 1, then: n.v = 3, within: 19ms", "unanswered 29ms"},
           {"whenever: n.v >= 1, then: n.v >= 1, within: 0s", "held"},
           {"whenever: n.v = 8, then: n.v = 0, within: 9ms", "unanswered 99ms"},
           {"whenever: n.v = 8, then: n.v = 0, within: 10ms", "outstanding"},
           {"whenever: n.v = 2, then: n.v = 0", "owed 100ms"},
           {"whenever: counter.missed, then: fresh(n), within: 10ms", "held"},
           {"whenever: fresh(n), then: n.v > 99, within: 5ms", "unanswered 15ms"},
           {"ltl: low U high, where: {low: n.v < 4, high: n.v = 4}", "held"},
           {"ltl: low U high, where: {low: n.v < 3, high: n.v = 4}", "broken 30ms"},
           {"ltl: G (a -> X b), where: {a: n.v = 1, b: n.v = 5}", "broken 20ms"},
           {"ltl: G (a -> X b), where: {a: n.v < 5, b: n.v = 5}", "held"},  // X is the next change
           {"ltl: G F counter.missed", "owed 100ms"},
           {"ltl: F G NOT counter.missed", "held"}}) {
    EXPECT_EQ(VerdictOfOneRun(property), verdict) << property;
  }
}

TEST(Properties, LeaveThePlantAsItWouldBeWithoutThem) {
  const std::string motor = ProjectFile("examples/dc_motor.yaml");
  const auto plan = MustLoad(motor + "properties: {p: {always: motor.speed < 1000}}");
  Simulated watched(motor, Ms(1));
  watched.trace.Clear();
  SeededConditions conditions(Delay(1, 3));
  WatchedRun run(*plan, Ms(300), plan->specification->properties, conditions, &watched);
  while (run.Next() != kNever) run.Step();
  EXPECT_EQ(watched.trace.Csv(Ms(300)), Simulated(motor, Ms(300), Delay(1, 3)).Csv());
}

TEST(Properties, MistakesAreNamedWithTheirPlace) {
  const std::string fine = "properties: {p: {always: TRUE}}\nverify: ";
  for (const auto& [text, error] : std::vector<std::pair<std::string, std::string>>{
           {"properties: {p: {always: m.v > 0}}", "16:26: 'm' is not a signal, a device or an actor"},
           {"properties: {p: {always: n.w > 0}}", "signal 'n' has no variable 'w'"},
           {"properties: {p: {always: counter.count.halve > 0}}", "did you mean 'count.half'"},
           {"properties: {p: {always: n.v}}", "bool"},
           {"properties: {p: {always: dt() > T#0s}}", "has no dt()"},
           {"properties: {p: {always: TRUE, never: TRUE}}", "exactly one of"},
           {"properties: {p: {always: TRUE, within: 1s}}", "goes with `whenever`"},
           {"properties: {p: {whenever: TRUE}}", "then"},
           {"properties: {a/b: {always: TRUE}}", "cannot be a name"},
           {"properties: {p: {ltl: G (a U), where: {a: TRUE}}}",
            "16:29: expected the name of a condition, found ')'"},
           {"properties: {p: {ltl: G (a > 3), where: {a: TRUE}}}", "give a comparison a name"},
           {"properties: {p: {ltl: G (a, where: {a: TRUE}}}", "ends where"},
           {"properties: {p: {ltl: G lo, where: {low: TRUE}}}", "did you mean 'low'"},
           {"properties: {p: {ltl: G a, where: {a: TRUE, b: TRUE}}}", "does not use 'b'"},
           {"properties: {p: {ltl: " + std::string(5000, '(') + "}}", "too long"},
           {"verify: {for: 1s}", "no `properties`"},
           {fine + "{delays: {n: [1, 2]}}", "unit"},
           {fine + "{delays: {n: []}}", "from 1 to 200"},
           {fine + "{delays: {n: [-1ms]}}", "negative"},
           {fine + "{delays: {n: [1ms, 1000us]}}", "repeated"},
           {fine + "{delays: {n: {from: 0s, to: 1s, step: 1ns}}}", "from 1 to 200"},
           {fine + "{delays: {n: {from: 0s, to: 1s, step: 300ms}}}", "whole number of steps"},
           {fine + "{delays: {n: {from: 0s, to: 1s, step: 0s}}}", "whole number of steps"},
           {fine + "{delays: {two: 1ms}}", "sends nothing"},
           {fine + "{delays: {sync-master: 1ms}}", "no transaction"},
           {fine + "{lost_frames: {count: 1, of: [onee]}}", "did you mean 'one'"},
           {fine + "{execution_times: {countr: 1ms}}", "did you mean 'counter'"},
           {fine + "{inputs: {tank.u: [0, 1]}}", "not an input"},
           {fine + "{inputs: {tank.level: [0, 1]}}", "how often it may change"}}) {
    EXPECT_THAT(Join(LoadSystem("test.yaml", WithHeading(std::string(kCountingSystem) + text)).errors, "\n"),
                ::testing::HasSubstr(error))
        << text;
  }
}

}  // namespace
}  // namespace takt::testing
