#include "tests/core/blocks/bench.h"

namespace takt {
namespace {

const std::string kPumpMachine = R"(
sm:
  type: state_machine
  from_any: [{to: tripped, when: r}]
  states:
    idle: [{to: priming, when: p}, {to: running, when: q}]
    priming: [{to: running, after: 200ms}]
    running: [{to: idle, when: NOT p, after: T#100ms * 2}, {to: running, when: q}]
    tripped: [{to: idle}]
)";

TEST(StateMachineBlock, TakesTheFirstEnabledTransitionAndOnlyOne) {
  const std::map<std::string, Bench::Numbers> inputs{{"p", {0, 1, 0, 0, 0, 0}}, {"q", {0, 1, 0, 0, 0, 0}}};
  EXPECT_THAT(Bench(kPumpMachine).Trace("sm.mode", inputs), Gives({0, 1, 1, 2, 2, 0}));
  EXPECT_THAT(Bench(kPumpMachine).Trace("sm.changed", inputs), Gives({0, 1, 0, 1, 0, 1}));
  EXPECT_THAT(Bench(kPumpMachine).Trace("sm.priming", inputs), Gives({0, 1, 1, 0, 0, 0}));
}

TEST(StateMachineBlock, TimesItsFirstStateFromItsFirstRelease) {
  Bench bench("sm: {type: state_machine, states: {a: {to: b, after: 200ms}, b: }}");
  bench.now = AtNanos(1'800'000'000'000'000'001);
  EXPECT_THAT(bench.Run("sm.b", 4), Gives({0, 0, 1, 1}));
}

TEST(StateMachineBlock, ATransitionToItselfRestartsTheTime) {
  EXPECT_THAT(Bench(kPumpMachine).Trace("sm.elapsed", {{"q", {1, 0, 1, 0}}}), Gives({0, 0.1, 0, 0.1}));
}

TEST(StateMachineBlock, ATransitionFromAnyStateWinsAndHolds) {
  const std::map<std::string, Bench::Numbers> inputs{{"p", {1, 1, 1, 1}}, {"r", {1, 1, 1, 0}}};
  EXPECT_THAT(Bench(kPumpMachine).Trace("sm.mode", inputs), Gives({3, 3, 3, 0}));
  EXPECT_THAT(Bench(kPumpMachine).Trace("sm.changed", inputs), Gives({1, 0, 0, 1}));
}

TEST(StateMachineBlock, EvaluatesNoGuardOfAnotherState) {
  Bench bench("sm: {type: state_machine, states: {a: {to: b, when: p}, b: {to: a, when: 1 / n > 0}}}");
  EXPECT_THAT(bench.Trace("sm.b", {{"p", {0, 1}}}), Gives({0, 1}));
  EXPECT_EQ(bench.Release().kind, FaultKind::kDivisionByZero);
}

const std::string kCountingModes = R"(
m:
  type: modal
  in: {mode: n, changed: p}
  outputs: {count: lreal, entries: {type: dint, initial: 10}}
  modes:
    counting:
      blocks: {d: {type: delay, in: d.out + 1}}
      outputs: {count: d.out}
    resting:
      run: on_entry
      outputs: {entries: previous.entries + 1}
)";

TEST(ModalBlock, RunsOnlyTheActiveModeWhileTheRestHolds) {
  const std::map<std::string, Bench::Numbers> inputs{{"n", {0, 0, 1, 1, 1, 0, 1}},
                                                     {"p", {0, 0, 0, 0, 1, 0, 0}}};
  EXPECT_THAT(Bench(kCountingModes).Trace("m.count", inputs), Gives({0, 1, 1, 1, 1, 2, 2}));
  EXPECT_THAT(Bench(kCountingModes).Trace("m.entries", inputs), Gives({10, 10, 11, 11, 12, 12, 13}));
}

TEST(ModalBlock, ANumberThatNamesNoModeIsAFault) {
  for (const double mode : {-1, 2}) {
    Bench bench(kCountingModes);
    bench.Set("n", mode);
    EXPECT_EQ(bench.Release().kind, FaultKind::kOutOfRange);
  }
}

TEST(ModalBlock, FollowsAMachineByNameAndHandsOverWithoutABump) {
  Bench bench(R"(
m:
  type: modal
  machine: sm
  outputs: {volts: lreal}
  modes:
    automatic:
      blocks:
        pi: {type: pid, kp: 3, ki: 1, in: {setpoint: 10, measured: 0, manual: entered, manual_value: previous.volts}}
      outputs: {volts: pi.out}
    manual: {outputs: {volts: x}}
sm:
  type: state_machine
  states:
    manual: {to: automatic, when: p}
    automatic: {to: parked, when: NOT p}
    parked: {to: manual})");
  EXPECT_EQ(bench.Tune("m.automatic.pi.ki", 2), "");
  EXPECT_THAT(bench.Trace("m.volts", {{"x", {6, 0, 0, 0, 1, 0}}, {"p", {0, 1, 1, 0, 0, 1}}}),
              Gives({6, 6, 8, 8, 1, 1}));
}

TEST(ModalBlock, AModeInsideAnInactiveModeRestsAndIsEnteredAnew) {
  Bench bench(R"(
m:
  type: modal
  in: {mode: n}
  outputs: {score: lreal}
  modes:
    busy:
      blocks:
        inner:
          type: modal
          in: {mode: 0}
          outputs: {score: lreal}
          modes:
            only:
              outputs:
                score: previous.score + SEL(entered, 1, 100)
      outputs: {score: inner.score}
    idle:)");
  EXPECT_THAT(bench.Trace("m.score", {{"n", {0, 0, 1, 1, 0}}}), Gives({100, 101, 101, 101, 201}));
}

TEST(SupervisionBlocks, EachMistakeGivesOneErrorWithItsPlace) {
  const std::string machine = "sm: {type: state_machine, states: {idle: [], busy: []}}\n";
  ExpectRefused({
      {"sm: {type: state_machine, states: {}}", "needs from 1 to"},
      {"sm: {type: state_machine, states: {idle: {to: idel}}}",
       "f:1:47: to cannot be 'idel'; did you mean 'idle'?"},
      {"sm: {type: state_machine, states: {a: [{to: a}, {to: a, when: p}]}}", "never taken"},
      {"sm: {type: state_machine, states: {a: {to: a, when: x}}}", "sm.when"},
      {"sm: {type: state_machine, states: {a: {to: a, after: 5}}}", "f:1:54: "},
      {"sm: {type: state_machine, states: {a: {to: a, when: sm.changed}}}", "algebraic loop"},
      {"sm: {type: state_machine, states: {mode: []}}", "give the state another name"},
      {machine + "m: {type: modal, machine: sm, outputs: {}, modes: {bussy: {}}}",
       "f:2:52: block 'sm' has no output 'bussy'"},
      {machine + "m: {type: modal, machine: sm, outputs: {}, modes: {changed: {}}}", "not a state"},
      {machine + "m: {type: modal, machine: sm, in: n, outputs: {}, modes: {busy: {}}}", "no effect"},
      {"m: {type: modal, outputs: {}, modes: {a: {}}}", "needs 'machine', or the input 'mode'"},
      {"m: {type: modal, in: n, outputs: {volts: lreal}, modes: {a: {outputs: {volt: 1}}}}",
       "did you mean 'volts'?"},
      {"m: {type: modal, in: m.k, outputs: {k: int}, modes: {a: {outputs: {k: 0}}}}", "algebraic loop"},
  });
}

}  // namespace
}  // namespace takt
