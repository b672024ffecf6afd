#include "core/time.h"

#include <gtest/gtest.h>

#include "core/value.h"

namespace takt {
namespace {

TEST(Durations, AreReadExactlyInEveryForm) {
  const std::vector<std::pair<const char*, std::int64_t>> forms{
      {"250us", 250'000},     {"250µs", 250'000},        {"250μs", 250'000},  {"1.5 ms", 1'500'000},
      {"T#10ms", 10'000'000}, {"1m30s", 90'000'000'000}, {"0.000000001s", 1}, {"-2s", -2'000'000'000}};
  for (const auto& [text, nanos] : forms) {
    EXPECT_EQ(ParseDuration(text).value, Duration{nanos}) << text;
    EXPECT_EQ(ParseDuration(FormatDuration(Duration{nanos})).value, Duration{nanos}) << text;
  }
}

TEST(Durations, WithoutAUnitOrOutOfRangeAreRefused) {
  for (const char* text :
       {"10", "", "ms", "1,5ms", "0.5ns", "10 parsecs", "99999999999999999999s", "4000d"}) {
    EXPECT_FALSE(ParseDuration(text).value) << text;
    EXPECT_FALSE(ParseDuration(text).error.empty()) << text;
  }
}

TEST(Values, RoundTripThroughText) {
  for (const double number : {0.1, 1.0 / 3, -2.5e-300, 1.7e308, 5e-324}) {
    EXPECT_EQ(ParseValue(Type::kLreal, FormatValue(Type::kLreal, Value::Real(number))).value,
              Value::Real(number));
  }
}

TEST(Values, ThatTheTypeCannotHoldAreRefused) {
  const std::vector<std::pair<Type, const char*>> refused{
      {Type::kInt, "32768"}, {Type::kDint, "1.5"},  {Type::kLreal, "nan"}, {Type::kLreal, "1e999"},
      {Type::kReal, "1e39"}, {Type::kLreal, "1,5"}, {Type::kBool, "2"}};
  for (const auto& [type, text] : refused) EXPECT_FALSE(ParseValue(type, text).value) << text;
}

}  // namespace
}  // namespace takt
