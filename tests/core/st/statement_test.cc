#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/core/st/bench.h"

namespace takt::st {
namespace {

constexpr const char* kStatementVariables = R"(r : dint; i, j : int; w : word; s : string[4]; x : lreal;
    a : array[-1..2] of dint := [5, 2(6)]; b : array[1..4] of dint; m : array[1..2, 1..3] of int := [[1, 2, 3], [4, 5, 6]];)";

using StatementCases = std::initializer_list<std::pair<const char*, const char*>>;

void ExpectResults(StatementCases cases) {
  for (const auto& [code, expected] : cases)
    EXPECT_EQ(Bench(kStatementVariables).Run(code), expected) << code;
}

TEST(Statement, Branches) {
  ExpectResults(
      {{"IF i > 0 THEN r := 1; ELSIF i = 0 THEN r := 2; ELSIF TRUE THEN r := 3; ELSE r := 4; END_IF;", "2"},
       {"if i > 0 then R := 1 else R := 4 end_if", "4"},
       {"FOR i := -2 TO 6 DO r := r * 10; CASE i OF -2, 4: r := r + 1; 0..2: r := r + 2; 3: ; ELSE r := r + "
        "3; END_CASE END_FOR",
        "132220133"},
       {"VAR CONSTANT idle : int := 0; busy : int := idle + 1; END_VAR i := 1; CASE i OF idle: r := 7; busy: "
        "r := 8; END_CASE",
        "8"},
       {"r := 1; RETURN; r := 2;", "1"}});
}

TEST(Statement, Loops) {
  ExpectResults({{"FOR i := 1 TO 4 DO r := r + i; END_FOR; r := r * 10 + i;", "105"},
                 {"FOR i := 9 TO 1 BY -3 DO r := r * 10 + i; END_FOR", "963"},
                 {"FOR i := 1 TO 0 DO r := 1; END_FOR", "0"},
                 {"FOR i := 32765 TO 32767 DO r := r + 1; END_FOR", "3"},
                 {"j := 3; FOR i := 1 TO j DO j := 9; r := r + 1; END_FOR", "3"},
                 {"FOR i := 1 TO 3 DO FOR j := 1 TO 9 DO IF j = 1 THEN CONTINUE; ELSIF j > i THEN EXIT; "
                  "END_IF r := r + 1; END_FOR END_FOR",
                  "3"},
                 {"WHILE r < 10 DO r := r + 4; END_WHILE", "12"},
                 {"REPEAT r := r + 1; UNTIL TRUE END_REPEAT", "1"},
                 {"REPEAT r := r + 1; CONTINUE; r := 50; UNTIL r > 2 END_REPEAT", "3"}});
}

TEST(Statement, ArraysPartsAndStrings) {
  ExpectResults(
      {{"FOR i := -1 TO 2 DO r := r * 10 + a[i]; END_FOR", "5660"},
       {"b := a; b[j + 2] := 9; r := b[1] * 100 + b[2] * 10 + a[0];", "596"},
       {"i := 2; j := 1; m[i, j + 1] := 8; r := m[i][j] * 10 + m[2, 2];", "48"},
       {"w := 16#FF00; w.%X0 := TRUE; w.15 := FALSE; w.%B0 := w.%B0 OR 2; r := WORD_TO_DINT(w);", "32515"},
       {"s := 'ab'; s := CONCAT(s, s); s := s; r := LEN(s);", "4"}});
}

TEST(Statement, TemporariesStartAfreshInEachRun) {
  Bench bench(kStatementVariables);
  for (const char* expected : {"4", "8"})
    EXPECT_EQ(bench.Run("VAR_TEMP k : int := 3; END_VAR k := k + 1; r := r + k;"), expected);
}

TEST(Statement, FaultsNameTheLine) {
  ExpectResults({{"r := 1;\nWHILE TRUE DO END_WHILE", "fault at st:2:1: the step budget ran out"},
                 {"REPEAT CONTINUE; UNTIL FALSE END_REPEAT", "fault at st:1:1: the step budget ran out"},
                 {"FOR i := 1 TO 999 DO\nFOR j := 1 TO 999 DO END_FOR END_FOR",
                  "fault at st:2:1: the step budget ran out"},
                 {"i := 3;\n\na[i] := 1;", "fault at st:3:3: an array index is out of bounds"},
                 {"i := 1; j := 4; r := m[i, j];", "fault at st:1:27: an array index is out of bounds"},
                 {"FOR i := 1 TO 2 BY j DO END_FOR", "fault at st:1:1: a value is out of range"}});
}

TEST(Statement, OnlyCountedLoopsHaveAStepBound) {
  Bench bench(kStatementVariables);
  const auto steps = [&](const std::string& code) { return bench.Compile(code).value().MaxSteps(); };
  const std::uint64_t ten = steps("FOR i := 1 TO 10 DO r := r + i; END_FOR").value();
  EXPECT_GE(ten, 10U * 2);
  EXPECT_GE(steps("FOR j := 5 TO 1 BY -1 DO FOR i := 1 TO 10 DO r := r + i; END_FOR END_FOR"), 5 * ten);
  EXPECT_EQ(steps("FOR i := 1 TO j DO END_FOR"), std::nullopt);
  EXPECT_EQ(steps("WHILE r < 3 DO r := r + 1; END_WHILE"), std::nullopt);
}

TEST(Statement, ErrorsAreAllReported) {
  for (const auto& [code, expected] :
       StatementCases{{"r := x;\nIF i THEN q := 1; END_IF",
                       "LREAL_TO_DINT(...)\nst:2:4: type mismatch: a condition is bool, but this is int: "
                       "compare it, as in x <> 0\nst:2:11: unknown variable 'q'"},
                      {"r = 1;", "st:1:3: expected ':=', not '='"},
                      {"r := 1\nr := 2;", "st:2:1: expected ';'"},
                      {"IF TRUE THEN\nr := 1;\n", "expected END_IF for the IF of line 1"},
                      {"EXIT;", "outside any loop"},
                      {"FOR i := 1 TO 3 DO I := 1; END_FOR", "counts a FOR loop"},
                      {"FOR x := 1 TO 3 DO END_FOR", "an integer variable"},
                      {"CASE i OF 1..3: ;\n2: ; END_CASE", "st:2:1: this label overlaps that of line 1"},
                      {"CASE x OF 1: ; END_CASE", "whole number"},
                      {"VAR CONSTANT k : int := 1; END_VAR k := 2;", "'k' is a constant"},
                      {"VAR R : int; END_VAR", "'R' is declared twice"},
                      {"VAR k : lrael; END_VAR", "did you mean 'lreal'"},
                      {"VAR k : int := i; END_VAR", "needs a constant"},
                      {"VAR k : array[1..2] of int := [1, 2, 3]; END_VAR", "too many values"},
                      {"VAR k : array[1..99999999] of int; END_VAR", "at most 65536"},
                      {"s := 'hello';", "cannot hold 5 characters"},
                      {"a := m;", "array[-1..2] of dint, but this is array[1..2] of array[1..3] of int"},
                      {"timer(IN := TRUE);", "cannot be called as a statement"}}) {
    EXPECT_THAT(Bench(kStatementVariables).Run(code), testing::HasSubstr(expected)) << code;
  }
}

}  // namespace
}  // namespace takt::st
