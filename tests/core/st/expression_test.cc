#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <limits>

#include "tests/core/st/bench.h"

namespace takt::st {
namespace {

struct ExpressionCase {
  const char* type;
  const char* expression;
  const char* expected;
};

std::string Assigned(const std::string& type, const std::string& expression) {
  Bench bench("r : " + type +
              R"(; yes : bool := TRUE; no : bool; i : int := 7; big : int := 32767; n : dint := -9;
      l : lint := -9223372036854775808; z : dint; f : real := 0.1; x : lreal := 2.5; zero, nan, inf : lreal;
      t : time := T#1.5s; w : word := 16#80F1; u : ulint := 18446744073709551615; s : string := 'control';
      a : array[1..3] of int := [10, 20, 30];)");
  bench["nan"] = Value::Real(std::numeric_limits<double>::quiet_NaN());
  bench["inf"] = Value::Real(std::numeric_limits<double>::infinity());
  return bench.Assign(expression);
}

void ExpectValues(std::initializer_list<ExpressionCase> cases) {
  for (const auto& [type, expression, expected] : cases)
    EXPECT_EQ(Assigned(type, expression), expected) << expression;
}

void ExpectMessages(std::initializer_list<ExpressionCase> cases) {
  for (const auto& [type, expression, expected] : cases) {
    EXPECT_THAT(Assigned(type, expression), testing::HasSubstr(expected)) << expression;
  }
}

TEST(Expression, ReadsEveryFormOfLiteral) {
  ExpectValues({{"dint", "1_000", "1000"},
                {"dint", "16#fF + 8#17 + 2#1010", "280"},
                {"int", "INT#-5", "-5"},
                {"word", "WORD#16#1E", "16#001E"},
                {"lreal", "2.5e-3", "0.0025"},
                {"lreal", "1E3 + .5 + 5.", "1005.5"},
                {"lreal", "REAL#0.1", "0.10000000149011612"},
                {"bool", "true AND BOOL#1", "TRUE"},
                {"time", "T#1h_2m3s", "T#1h2m3s"},
                {"time", "time#-1.5ms", "T#-1ms500us"},
                {"time", "250\u00b5s + 1.5 ms - 1ns", "T#1ms749us999ns"},
                {"lint", "-9223372036854775808", "-9223372036854775808"},
                {"lword", "16#FFFF_FFFF_FFFF_FFFF", "16#FFFFFFFFFFFFFFFF"},
                {"date", "D#2024-02-29", "D#2024-02-29"},
                {"tod", "TOD#13:05:09.25", "TOD#13:05:09.25"},
                {"dt", "DT#1999-12-31-23:59:59", "DT#1999-12-31-23:59:59"},
                {"string", "'a$'$$$0Ab'", "'a$'$$$0Ab'"},
                {"wstring", "\"\u00b5$20AC\"", "\"$00B5$20AC\""},
                {"int", "1 (* a (* nested *) comment *) + /* b */ 2 {pragma} // c", "3"}});
}

TEST(Expression, OperatorsBindAsTheStandardSays) {
  ExpectValues({{"int", "2 + 3 * i", "23"},
                {"int", "20 - i - 3", "10"},
                {"int", "100 / i / 2", "7"},
                {"int", "2 * i MOD 4", "2"},
                {"lreal", "2 * x ** 2", "12.5"},
                {"lreal", "2 ** 3 ** 2", "64.0"},
                {"lreal", "2 ** -1", "0.5"},
                {"bool", "yes OR yes AND no", "TRUE"},
                {"bool", "yes XOR yes & no", "TRUE"},
                {"bool", "yes OR yes XOR yes", "TRUE"},
                {"bool", "NOT no AND no", "FALSE"},
                {"bool", "i < 8 = x > 3", "FALSE"},
                {"bool", "no and no = no", "FALSE"},
                {"int", "- - i * +2", "14"}});
}

TEST(Expression, PlainNumbersTakeTheTypeTheyMeet) {
  ExpectValues({{"real", "f * 3", "0.3"},
                {"bool", "f = 0.1", "TRUE"},
                {"real", "i * 0.5", "3.5"},
                {"dint", "big + 100000", "132767"},
                {"int", "SEL(yes, 1, 2) + i", "9"},
                {"real", "SEL(no, 1, 2.5)", "1.0"},
                {"lreal", "n + f", "-8.899999998509884"},
                {"bool", "1", "TRUE"},
                {"word", "w AND NOT 16#F0", "16#8001"},
                {"int", "7 / 2", "3"},
                {"lreal", "6 / 2", "3.0"},
                {"real", "SQRT(4)", "2.0"},
                {"int", "TRUNC(-x)", "-2"}});
}

TEST(Expression, IntegersWrapAtTheirOwnWidth) {
  ExpectValues({{"dint", "big + 1", "-32768"},
                {"int", "big * big", "1"},
                {"lint", "l - 1", "9223372036854775807"},
                {"lint", "l / -1", "-9223372036854775808"},
                {"lint", "l MOD -1", "0"},
                {"lint", "ABS(l)", "-9223372036854775808"},
                {"ulint", "u + 1", "0"},
                {"ulint", "u / 2", "9223372036854775807"},
                {"bool", "u > 1", "TRUE"},
                {"dint", "n / 2", "-4"},
                {"dint", "n MOD 2", "-1"}});
}

TEST(Expression, StandardFunctions) {
  ExpectValues({{"lreal", "abs(-x)", "2.5"},
                {"lreal", "MIN(x, i, 9)", "2.5"},
                {"dint", "Max(n, i)", "7"},
                {"lreal", "LIMIT(-1, x, 1)", "1.0"},
                {"lreal", "LIMIT(IN := -x, MX := 1, MN := -1)", "-1.0"},
                {"int", "MUX(i - 6, 10, 11, 12)", "11"},
                {"int", "MUX(i - 5, 10, 11, 12)", "12"},
                {"int", "MUX(z, 10, 11, 12)", "10"},
                {"int", "ADD(i, 1, 2)", "10"},
                {"bool", "GT(9, i, 3)", "TRUE"},
                {"bool", "GT(9, i, 8)", "FALSE"},
                {"bool", "AND(yes, yes, no)", "FALSE"},
                {"word", "SHL(w, 4)", "16#0F10"},
                {"word", "SHR(w, 16)", "16#0000"},
                {"word", "ROL(w, 1)", "16#01E3"},
                {"word", "ROR(w, 20)", "16#180F"},
                {"int", "SHR(-i, 12)", "15"},
                {"bool", "w.%X15 AND NOT w.1", "TRUE"},
                {"byte", "w.%B1", "16#80"},
                {"lreal", "FLOOR(-x) + CEIL(x) + SIGN(-x)", "-1.0"},
                {"lreal", "x MOD 1", "0.5"},
                {"lreal", "-zero", "0.0"},
                {"int", "a[i - 5] + UPPER_BOUND(a, 1)", "23"}});
}

// Every processor must give these bits. Each is also what the C library gives, to one unit in the last place.
TEST(Expression, TranscendentalFunctionsGiveTheSameBitsEverywhere) {
  for (const auto& [expression, bits, reference] :
       {std::tuple{"SIN(x)", "0.5984721441039564", std::sin(2.5)},
        {"COS(x * 1e9)", "-0.12696416142419395", std::cos(2500000000.0)},
        {"TAN(x)", "-0.7470222972386603", std::tan(2.5)},
        {"ASIN(1 / x)", "0.41151684606748806", std::asin(0.4)},
        {"ACOS(1 / x)", "1.1592794807274085", std::acos(0.4)},
        {"ATAN(x)", "1.1902899496825317", std::atan(2.5)},
        {"ATAN2(x, -1)", "1.9513027039072615", std::atan2(2.5, -1)},
        {"EXP(x)", "12.182493960703473", std::exp(2.5)},
        {"LN(x)", "0.9162907318741551", std::log(2.5)},
        {"LOG(x)", "0.3979400086720376", std::log10(2.5)},
        {"x ** 1.7", "4.747861205827337", std::pow(2.5, 1.7)},
        {"SINH(x)", "6.0502044810397875", std::sinh(2.5)},
        {"COSH(x)", "6.132289479663686", std::cosh(2.5)},
        {"TANH(x)", "0.9866142981514303", std::tanh(2.5)}}) {
    EXPECT_EQ(Assigned("lreal", expression), bits);
    EXPECT_DOUBLE_EQ(std::stod(bits), reference) << expression;
  }
  ExpectValues({{"lreal", "10 ** (x + 0.5)", "1000.0"},
                {"lreal", "LOG(400 * x)", "3.0"},
                {"lreal", "(-x) ** 3", "-15.625"}});
}

TEST(Expression, Conversions) {
  ExpectValues({{"int", "LREAL_TO_INT(x)", "2"},
                {"int", "lreal_to_int(x + 1)", "4"},
                {"int", "TO_INT(-x - 0.1)", "-3"},
                {"int", "LREAL_TRUNC_INT(x + 0.4)", "2"},
                {"lreal", "BOOL_TO_LREAL(yes)", "1.0"},
                {"bool", "DINT_TO_BOOL(n)", "TRUE"},
                {"int", "WORD_TO_INT(w)", "-32527"},
                {"uint", "INT_TO_UINT(-i)", "65529"},
                {"byte", "WORD_TO_BYTE(w)", "16#F1"},
                {"dword", "REAL_TO_DWORD(1.0)", "16#3F800000"},
                {"real", "DWORD_TO_REAL(16#40000000)", "2.0"},
                {"lreal", "TIME_TO_LREAL(t)", "1500.0"},
                {"time", "DINT_TO_TIME(n)", "T#-9ms"},
                {"lreal", "TIME_IN_S_TO_LREAL(t)", "1.5"},
                {"word", "UINT_TO_BCD_WORD(1234)", "16#1234"},
                {"uint", "WORD_BCD_TO_UINT(16#1234)", "1234"},
                {"string", "LREAL_TO_STRING(x)", "'2.5'"},
                {"int", "STRING_TO_INT(' -1_2 ')", "-12"},
                {"time", "STRING_TO_TIME('t#1m2.5ms')", "T#1m2ms500us"},
                {"tod", "DT_TO_TOD(DT#2001-02-03-04:05:06)", "TOD#04:05:06"}});
}

TEST(Expression, TimeArithmetic) {
  ExpectValues({{"time", "t + 500ms", "T#2s"},
                {"time", "t * x", "T#3s750ms"},
                {"time", "i * t", "T#10s500ms"},
                {"time", "t / i", "T#214ms285us714ns"},
                {"lreal", "t / T#1s", "1.5"},
                {"time", "t MOD T#1s", "T#500ms"},
                {"time", "LIMIT(0s, -t, 1s)", "T#0s"},
                {"tod", "TOD#23:59:59 + t", "TOD#00:00:00.5"},
                {"time", "D#2024-03-01 - D#2024-02-28", "T#2d"}});
}

TEST(Expression, Strings) {
  ExpectValues({{"int", "LEN(s)", "7"},
                {"lint", "LEN(INT_TO_STRING(big))", "5"},
                {"int", "FIND(s, 'ro')", "5"},
                {"int", "FIND(s, 'x')", "0"},
                {"string", "CONCAT(s, '-', s)", "'control-control'"},
                {"string", "LEFT(s, 3)", "'con'"},
                {"string", "RIGHT(s, 3)", "'rol'"},
                {"string", "RIGHT(s, 30)", "'control'"},
                {"string", "MID(s, 2, 4)", "'tr'"},
                {"string", "INSERT(s, '..', 3)", "'con..trol'"},
                {"string", "DELETE(s, 2, 3)", "'corol'"},
                {"string", "REPLACE(s, 'pa', 3, 1)", "'patrol'"},
                {"bool", "s > 'con' AND s < 'd' AND s = 'control'", "TRUE"},
                {"string", "SEL(yes, 'a', s)", "'control'"}});
}

TEST(Expression, AGuardKeepsItsOtherSideFromRunning) {
  ExpectValues({{"lreal", "SEL(zero <> 0, 0, 1 / zero)", "0.0"},
                {"dint", "MUX(z, 4, n / z)", "4"},
                {"bool", "z <> 0 AND n / z > 1", "FALSE"},
                {"bool", "i > 3 OR a[i] > 0", "TRUE"}});
}

TEST(Expression, NothingLaundersAValueThatIsNotFinite) {
  for (const char* bad : {"nan", "inf", "(x * 1e308)", "SQRT(-x)", "LN(zero)"}) {
    for (const char* form : {"@",
                             "LIMIT(0, @, 1)",
                             "MIN(@, 1)",
                             "MAX(1, @)",
                             "1 / @",
                             "0 * @",
                             "ATAN(@)",
                             "EXP(-@)",
                             "@ ** 0",
                             "1 ** @",
                             "x MOD @",
                             "SIGN(@)",
                             "SEL(@ > 0, 0, 1)",
                             "SEL(yes, 0, @)",
                             "LREAL_TO_INT(@)",
                             "TO_INT(TO_BOOL(@))",
                             "(t / @) / t",
                             "(t * @) / t",
                             "TO_LREAL(TO_ULINT(LREAL_TO_LWORD(@)))",
                             "LEN(TO_STRING(@))"}) {
      std::string expression = form;
      expression.replace(expression.find('@'), 1, bad);
      EXPECT_THAT(Assigned("lreal", expression), testing::EndsWith("a value is not finite")) << expression;
    }
  }
}

TEST(Expression, FaultsNameTheirPlace) {
  ExpectMessages({{"dint", "1 + n / z", "fault at st:1:7: division by zero"},
                  {"lreal", "1 +\n x / zero", "fault at st:2:4: division"},
                  {"dint", "n MOD z", "division by zero"},
                  {"time", "t / z", "division by zero"},
                  {"int", "a[i]", "fault at st:1:3: an array index"},
                  {"int", "a[u]", "an array index"},
                  {"int", "MUX(n, 1, 2)", "an array index"},
                  {"int", "LREAL_TO_INT(x * 1e5)", "out of range"},
                  {"int", "DINT_TO_INT(n * 10000)", "out of range"},
                  {"real", "f * 1e30 * 1e30", "not finite"},
                  {"time", "t * l", "out of range"},
                  {"string[3]", "s", "out of range"},
                  {"string", "MID(s, 1, 9)", "index"},
                  {"int", "STRING_TO_INT(s)", "out of range"}});
}

TEST(Expression, ErrorsNameThePlaceTheTypesAndTheRemedy) {
  ExpectMessages({{"int", "x",
                   "st:1:1: type mismatch: 'r' is int, but this is lreal: convert it with LREAL_TO_INT(...)"},
                  {"real", "n", "DINT_TO_REAL"},
                  {"lreal", "yes", "BOOL_TO_LREAL"},
                  {"int", "2.5", "LREAL_TO_INT"},
                  {"lreal", "t", "t / T#1s"},
                  {"time", "10", "give it a unit"},
                  {"int", "40000", "'r' is int, which cannot hold 40000"},
                  {"bool", "t > 5", "st:1:3: '>' cannot mix time and a number (lint): give it a unit"},
                  {"lreal", "x + l", "st:1:3: '+' cannot mix lreal and lint: convert it with LINT_TO_LREAL"},
                  {"lreal", "yes + yes", "'+' takes numbers, not bool"},
                  {"bool", "x AND yes", "'AND' takes bool"},
                  {"lreal", "1 / 2 * x", "st:1:1: this divides whole numbers"},
                  {"lreal", "-x ** 2", "write -(a ** b) or (-a) ** b"},
                  {"lreal", "LIMIT(5, x, 1)", "the minimum is above"},
                  {"lreal", "1.0 / 0", "st:1:5: this always fails: division by zero"},
                  {"lreal", "SQR(x)", "did you mean 'SQRT'"},
                  {"lreal", "LIMIT(x, 1)", "LIMIT(MN, IN, MX) takes 3 arguments, not 2"},
                  {"lreal", "zeor + bgi", "'zero'?\nst:1:8: unknown variable 'bgi'"},
                  {"bool", "x == 1", "st:1:3: Structured Text has no '=='"},
                  {"lreal", "(x + 1", "st:1:7: expected an operator or ')'"},
                  {"lreal", "", "expected a value"},
                  {"lreal", "2,5", "st:1:2: expected an operator"},
                  {"lreal", "x (* open", "no closing"},
                  {"time", "T#5", "has no unit"},
                  {"int", "INT#40000", "not a value of int"},
                  {"lreal", "1e999", "outside the range"},
                  {"int", "a[4]", "the index 4 is outside 'a'"},
                  {"date", "D#2023-02-29", "is not a date"}});
}

TEST(Expression, NestingIsBounded) {
  for (const char* unit : {"(", "-", "ABS(", "x + ", "a[", "[", "NOT "}) {
    std::string expression;
    for (int i = 0; i < 5000; ++i) expression += unit;
    EXPECT_THAT(Assigned("lreal", expression + "x"), testing::EndsWith("split it")) << unit;
  }
}

}  // namespace
}  // namespace takt::st
