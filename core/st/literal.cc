#include "core/st/literal.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <string>

namespace takt::st {
namespace {

Parsed<Literal> BadLiteral(std::string_view text, std::string_view why) {
  return {std::nullopt, fmt::format("'{}' {}", text, why)};
}

Parsed<Literal> ParseTimeLiteral(std::string_view text) {
  const Parsed<Duration> duration = ParseDuration(text);
  if (!duration.value) return {std::nullopt, duration.error};
  return {Literal{.kind = Kind::kTime, .value = Value::Time(*duration.value)}, {}};
}

Parsed<Literal> ParseWholeLiteral(std::string_view text, std::string_view digits, int base) {
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number, base);
  if (error == std::errc::result_out_of_range) return BadLiteral(text, "does not fit in 64 bits");
  if (error != std::errc{} || end != digits.data() + digits.size()) {
    return BadLiteral(text, fmt::format("is not a number in base {}", base));
  }
  const auto bits = static_cast<std::int64_t>(number);
  return {Literal{.kind = bits < 0 ? Kind::kUlint : Kind::kLint, .untyped = true, .value = {bits}}, {}};
}

// Takes a number of at most four digits and the `separator` after it, if the text goes on.
int TakeDateField(std::string_view& text, char separator) {
  int number = -1;
  const std::string_view field = text.substr(0, 4);
  const char* end = std::from_chars(field.begin(), field.end(), number).ptr;
  const auto used = static_cast<std::size_t>(end - field.begin());
  text.remove_prefix(used);
  if (text.empty()) return number;
  if (text.front() != separator || text.size() == 1) return -1;
  text.remove_prefix(1);
  return number;
}

std::optional<std::int64_t> TakeDay(std::string_view& text) {
  const int year = TakeDateField(text, '-');
  const int month = TakeDateField(text, '-');
  const int day = TakeDateField(text, '-');
  if (year < 1970 || year > 2261 || month < 1 || month > 12 || day < 1 || day > 31) return std::nullopt;
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return std::chrono::sys_days(date).time_since_epoch().count() * kNanosPerDay;
}

std::optional<std::int64_t> ParseTimeOfDay(std::string_view text) {
  const int hour = TakeDateField(text, ':');
  const int minute = TakeDateField(text, ':');
  const std::optional<Duration> seconds = ParseDuration(fmt::format("0{}s", text)).value;
  if (hour < 0 || hour > 23 || minute < 0 || minute > 59) return std::nullopt;
  if (!seconds || *seconds >= std::chrono::minutes(1)) return std::nullopt;
  return (std::chrono::hours(hour) + std::chrono::minutes(minute) + *seconds).count();
}

Parsed<Literal> ParseDateLiteral(Kind kind, std::string_view text) {
  std::string_view rest = text;
  const std::optional<std::int64_t> day = kind == Kind::kTimeOfDay ? 0 : TakeDay(rest);
  const std::optional<std::int64_t> time = kind == Kind::kDate && rest.empty() ? 0 : ParseTimeOfDay(rest);
  if (!day || !time || (kind == Kind::kDate && !rest.empty())) {
    return BadLiteral(text, fmt::format("is not a {}: write D#2024-02-29, TOD#13:30:00 or "
                                        "DT#2024-02-29-13:30:00, from 1970 to 2261",
                                        KindName(kind)));
  }
  return {Literal{.kind = kind, .value = {*day + *time}}, {}};
}

// Takes one character of UTF-8, as one or two UTF-16 units.
void TakeCharacter(std::string_view& text, std::u16string& units) {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto length = static_cast<std::size_t>(std::clamp(std::countl_one(lead), 1, 4));
  std::uint32_t code = length == 1 ? lead : lead & (0x7FU >> length);
  for (const char c : text.substr(1, length - 1)) code = code << 6U | (static_cast<unsigned char>(c) & 0x3FU);
  text.remove_prefix(std::min(length, text.size()));
  if (code > 0xFFFF) {
    units += static_cast<char16_t>(0xD7C0 + (code >> 10U));
    code = 0xDC00 + (code & 0x3FFU);
  }
  units += static_cast<char16_t>(code);
}

// Takes what follows a `$`: a letter, or a character's code in `digits` hexadecimal digits.
bool TakeEscape(std::string_view& text, std::size_t digits, std::u16string& units) {
  constexpr std::string_view kLetters = "$'\"LNPRTlnprt";
  constexpr std::u16string_view kMeanings = u"$'\"\n\n\f\r\t\n\n\f\r\t";
  if (const std::size_t i = text.empty() ? std::string_view::npos : kLetters.find(text.front());
      i < kLetters.size()) {
    units += kMeanings[i];
    text.remove_prefix(1);
    return true;
  }
  unsigned code = 0;
  const std::string_view hex = text.substr(0, digits);
  if (hex.size() < digits || std::from_chars(hex.begin(), hex.end(), code, 16).ptr != hex.end()) return false;
  units += static_cast<char16_t>(code);
  text.remove_prefix(digits);
  return true;
}

Parsed<Literal> ParseTypedNumber(Kind kind, std::string_view text) {
  const bool negative = text.starts_with('-');
  Parsed<Literal> parsed = ParseNumberLiteral(text.substr(negative || text.starts_with('+') ? 1 : 0));
  if (!parsed.value) return parsed;
  const Literal& number = *parsed.value;
  const auto bits = static_cast<std::uint64_t>(number.value.bits);
  Literal typed{.kind = kind};
  bool fits = false;
  if (IsFloating(kind) && number.untyped) {
    double real = IsFloating(number.kind) ? number.value.real() : static_cast<double>(bits);
    if (kind == Kind::kReal) real = static_cast<float>(real);
    typed.value = Value::Real(negative ? -real : real);
    fits = std::isfinite(real);
  } else if (IsWhole(number.kind)) {
    typed.value = {static_cast<std::int64_t>(negative ? 0 - bits : bits)};
    fits = negative ? typed.value.bits <= 0 && Fits(Kind::kLint, typed.value.bits, kind)
                    : Fits(Kind::kUlint, typed.value.bits, kind);
  }
  if (!fits) return BadLiteral(text, fmt::format("is not a value of {}", KindName(kind)));
  return {typed, {}};
}

}  // namespace

Parsed<Literal> ParseNumberLiteral(std::string_view text) {
  std::string digits(text);
  std::erase(digits, '_');
  for (const int base : {2, 8, 10, 16}) {
    const std::string prefix = fmt::format("{}#", base);
    if (digits.starts_with(prefix)) return ParseWholeLiteral(text, digits.substr(prefix.size()), base);
  }
  if (digits.find('#') != std::string::npos) return BadLiteral(text, "has a base other than 2, 8 or 16");
  if (digits.starts_with("0x")) return BadLiteral(text, "is not a number: write hexadecimal as 16#FF");
  if (digits.find_first_not_of("0123456789") == std::string::npos) return ParseWholeLiteral(text, digits, 10);
  if (digits.find_first_not_of("0123456789.eE+-") != std::string::npos) return ParseTimeLiteral(text);
  const Parsed<Value> real = ParseValue(Type::kLreal, digits);
  if (!real.value) return {std::nullopt, real.error};
  return {Literal{.kind = Kind::kLreal, .untyped = true, .value = *real.value}, {}};
}

Parsed<Literal> ParseStringLiteral(std::string_view text) {
  Literal literal{.kind = text.front() == '"' ? Kind::kWstring : Kind::kString};
  std::string_view rest = text.substr(1, text.size() - 2);
  while (!rest.empty()) {
    if (rest.front() != '$') {
      TakeCharacter(rest, literal.text);
      continue;
    }
    rest.remove_prefix(1);
    if (!TakeEscape(rest, literal.kind == Kind::kWstring ? 4 : 2, literal.text)) {
      return {std::nullopt, "this string has an unknown escape: write $$ for a dollar sign"};
    }
  }
  if (literal.text.size() > kMaxCapacity) {
    return {std::nullopt, fmt::format("this string is longer than {} characters", kMaxCapacity)};
  }
  return {literal, {}};
}

std::optional<Kind> LiteralKind(std::string_view prefix) {
  if (SameName(prefix, "T") || SameName(prefix, "LT")) return Kind::kTime;
  if (SameName(prefix, "D") || SameName(prefix, "LD")) return Kind::kDate;
  return ParseKind(prefix);
}

Parsed<Literal> ParseTypedLiteral(Kind kind, std::string_view text) {
  if (kind == Kind::kTime) return ParseTimeLiteral(text.substr(text.starts_with('+') ? 1 : 0));
  if (IsDate(kind)) return ParseDateLiteral(kind, text);
  if (kind != Kind::kBool) return ParseTypedNumber(kind, text);
  const Parsed<Value> flag = ParseValue(Type::kBool, text);
  if (!flag.value) return {std::nullopt, flag.error};
  return {Literal{.kind = kind, .value = *flag.value}, {}};
}

}  // namespace takt::st
