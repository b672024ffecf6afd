#include "core/time.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>

#include "core/text.h"

namespace takt {
namespace {

struct TimeUnit {
  std::string_view name;
  std::int64_t nanos;
};

constexpr std::int64_t kSecond = 1'000'000'000;
constexpr std::int64_t kTenYears = kSecond * 86'400 * 3'653;
// A name comes before those that it starts with. The two mu are the micro sign and the Greek letter.
constexpr std::array<TimeUnit, 10> kTimeUnits{{{"ns", 1},
                                               {"us", 1'000},
                                               {"\u00b5s", 1'000},
                                               {"\u03bcs", 1'000},
                                               {"ms", 1'000'000},
                                               {"min", 60 * kSecond},
                                               {"m", 60 * kSecond},
                                               {"s", kSecond},
                                               {"h", 3'600 * kSecond},
                                               {"d", 86'400 * kSecond}}};

bool TakePrefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

void SkipSpaces(std::string_view& text) {
  while (TakePrefix(text, " ") || TakePrefix(text, "_") || TakePrefix(text, "\u00a0") ||
         TakePrefix(text, "\u202f")) {
  }
}

// digits / scale.
struct Decimal {
  std::int64_t digits = 0;
  std::int64_t scale = 1;
};

std::optional<Decimal> TakeDecimal(std::string_view& text) {
  Decimal number;
  int count = 0;
  bool fraction = false;
  for (; !text.empty(); text.remove_prefix(1)) {
    const char c = text.front();
    if (c == '.' && !fraction) {
      fraction = true;
    } else if (c >= '0' && c <= '9') {
      if (++count > 18) return std::nullopt;
      number.digits = number.digits * 10 + (c - '0');
      if (fraction) number.scale *= 10;
    } else if (c != '_') {
      break;
    }
  }
  return count == 0 ? std::nullopt : std::optional(number);
}

}  // namespace

Parsed<Duration> ParseDuration(std::string_view text) {
  const auto refuse = [text](std::string_view why) {
    return Parsed<Duration>{std::nullopt, fmt::format("'{}' {}", text, why)};
  };
  const std::string lower = Lowercase(text);
  std::string_view rest = lower;
  SkipSpaces(rest);
  for (const std::string_view prefix : {"t#", "time#", "lt#", "ltime#"}) TakePrefix(rest, prefix);
  const bool negative = TakePrefix(rest, "-");

  __extension__ using Wide = __int128;
  Wide total = 0;
  do {
    const std::optional<Decimal> number = TakeDecimal(rest);
    if (!number) return refuse("is not a duration: write a number and a unit, such as 10ms");
    SkipSpaces(rest);
    if (rest.empty()) return refuse("has no unit: add ns, us, ms, s, min or h");
    if (rest.front() == ',') return refuse("has a comma: write the decimal separator as a point");
    const auto* unit =
        std::ranges::find_if(kTimeUnits, [&](const TimeUnit& u) { return TakePrefix(rest, u.name); });
    if (unit == kTimeUnits.end() ||
        (!rest.empty() && std::isalpha(static_cast<unsigned char>(rest[0])) != 0)) {
      return refuse("has an unknown unit: use ns, us, ms, s, min or h");
    }
    const Wide scaled = Wide{number->digits} * unit->nanos;
    if (scaled % number->scale != 0) return refuse("is not a whole number of nanoseconds");
    total += scaled / number->scale;
    if (total > kTenYears) return refuse("is longer than ten years");
    SkipSpaces(rest);
  } while (!rest.empty());
  return {Duration{static_cast<std::int64_t>(negative ? -total : total)}, {}};
}

std::string FormatDuration(Duration duration) {
  const bool negative = duration.count() < 0;
  const auto bits = static_cast<std::uint64_t>(duration.count());
  const std::uint64_t nanos = negative ? 0 - bits : bits;
  constexpr std::array<std::string_view, 4> kNames{"ns", "us", "ms", "s"};
  std::size_t power = 0;
  std::uint64_t unit = 1;
  for (; power < 3 && (nanos == 0 || nanos >= unit * 1000); ++power) unit *= 1000;
  std::string fraction = fmt::format(".{:0{}}", nanos % unit, power * 3);
  fraction.erase(fraction.find_last_not_of('0') + 1);
  return fmt::format("{}{}{}{}", negative ? "-" : "", nanos / unit, fraction == "." ? "" : fraction,
                     kNames[power]);
}

std::string RoundedDuration(Duration duration) {
  auto value = static_cast<double>(duration.count());
  for (const std::string_view unit : {"ns", "us", "ms"}) {
    if (std::abs(value) < 999.5) return fmt::format("{:.3g} {}", value, unit);
    value /= 1000;
  }
  return std::abs(value) < 999.5 ? fmt::format("{:.3g} s", value) : fmt::format("{:.0f} s", value);
}

}  // namespace takt
