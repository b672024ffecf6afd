#include "tests/core/blocks/bench.h"

namespace takt {
namespace {

TEST(StBlock, KeepsVariablesAndArraysBetweenReleases) {
  Bench bench(R"(
smooth:
  type: st
  inputs: {x: lreal, hold: {type: bool, initial: false}}
  outputs: {mean: lreal}
  parameters: {gain: 1}
  vars:
    last: {type: "ARRAY[0..2] OF lreal", initial: [3, 2(0)]}
    next: {type: int, initial: 1}
  code: |
    VAR_TEMP i : int; sum : lreal; END_VAR
    IF hold THEN RETURN; END_IF;
    last[next] := x;
    next := (next + 1) MOD 3;
    FOR i := 0 TO 2 DO sum := sum + last[i]; END_FOR;
    mean := gain * sum / 3;
  in: {x: x, hold: p})");
  EXPECT_THAT(bench.Trace("smooth.mean", {{"x", {3, 6, 99, 9}}, {"p", {0, 0, 1, 0}}}), Gives({2, 4, 4, 6}));
  EXPECT_EQ(bench.Tune("smooth.gain", 0.5), "");
  EXPECT_THAT(bench.Trace("smooth.mean", {{"x", {3}}}), Gives({3}));
  EXPECT_TRUE(bench.network().MaxSteps());
}

TEST(StBlock, TakesABodyAsAPlcWritesIt) {
  Bench bench(R"(
clock:
  type: st
  code: |
    FUNCTION_BLOCK Clock
    VAR_INPUT Rate : INT := 2; END_VAR
    VAR_OUTPUT Elapsed, Instant : TIME; END_VAR
    VAR CONSTANT N : INT := 2; END_VAR
    VAR unused : ARRAY[1..N] OF WORD; END_VAR
    ELAPSED := elapsed + rate * DT();
    Instant := NOW();
    END_FUNCTION_BLOCK)");
  EXPECT_THAT(bench.Run("clock.Elapsed", 3), Gives({0.2, 0.4, 0.6}));
  EXPECT_EQ(bench["clock.Instant"], 0.2);
}

TEST(StBlock, AFaultNamesItsLineInTheFile) {
  Bench bench(R"(risky:
  type: st
  inputs: {n: int}
  outputs: {y: int}
  max_steps: 50
  code: |
    VAR a : ARRAY[-1..30] OF int; END_VAR
    y := 6 / n + a[n];
    WHILE y < n DO y := y + 1; END_WHILE;
  in: {n: n})");
  for (const auto& [n, kind, line, column] : {std::tuple{0, FaultKind::kDivisionByZero, 8U, 12U},
                                              {31, FaultKind::kBadIndex, 8U, 20U},
                                              {30, FaultKind::kStepBudget, 9U, 5U},
                                              {3, FaultKind::kNone, 0U, 0U}}) {
    bench.Set("n", n);
    const Fault fault = bench.Release();
    EXPECT_EQ(fault.kind, kind) << n;
    EXPECT_EQ(fault.where, (Location{0, line, column})) << n;
  }
}

TEST(StBlock, RefusesWhatCannotWork) {
  ExpectRefused({{"b: {type: st}", "needs 'code'"},
                 {"b: {type: st, inputs: {u: lreal}, code: 'u := 1;', in: x}", "'u' is an input"},
                 {"b: {type: st, inputs: {u: lreal}, code: ';'}", "needs its input 'u'"},
                 {"b: {type: st, outputs: {u: word}, code: 'u := 1;'}", "'u' is word, but what is wired"},
                 {"b: {type: st, vars: {u: int, U: int}, code: ';'}", "letter case"},
                 {"b: {type: st, vars: {until: int}, code: ';'}", "a word of Structured Text"},
                 {"b: {type: st, parameters: {k: lreal}, code: ';'}", "needs a value"},
                 {"b: {type: st, outputs: {u: time}, code: 'u := age(s);'}", "pass it in through an input"}});
}

}  // namespace
}  // namespace takt
