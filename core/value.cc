#include "core/value.h"

#include <fmt/core.h>

#include <charconv>
#include <limits>
#include <utility>

#include "core/text.h"

namespace takt {
namespace {

template <typename Number>
Parsed<Value> ParseNumberAs(Type type, std::string_view text) {
  const std::string_view digits = text.starts_with('+') && !text.starts_with("+-") ? text.substr(1) : text;
  Number number{};
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (error == std::errc::invalid_argument || end != digits.data() + digits.size()) {
    const bool comma = text.find(',') != std::string_view::npos;
    return {std::nullopt, fmt::format("'{}' is not a {}number{}", text, IsReal(type) ? "" : "whole ",
                                      comma ? ": use a point for decimals, and no other separator" : "")};
  }
  Value value;
  if constexpr (std::is_floating_point_v<Number>) {
    value = Value::Real(number);
  } else {
    value = Value::Integer(number);
  }
  if (error != std::errc{} || !Holds(type, value)) {
    return {std::nullopt, fmt::format("'{}' is outside the range of {}", text, TypeName(type))};
  }
  return {value, {}};
}

}  // namespace

std::optional<Type> ParseType(std::string_view name) {
  const std::string lower = Lowercase(name);
  for (std::size_t i = 0; i < kTypeNames.size(); ++i) {
    if (kTypeNames[i] == lower) return static_cast<Type>(i);
  }
  return std::nullopt;
}

bool Holds(Type type, Value value) noexcept {
  switch (type) {
    case Type::kBool:
      return value.bits == 0 || value.bits == 1;
    case Type::kInt:
      return std::in_range<std::int16_t>(value.bits);
    case Type::kDint:
      return std::in_range<std::int32_t>(value.bits);
    case Type::kReal:
      return std::abs(value.real()) <= std::numeric_limits<float>::max();
    case Type::kLreal:
      return std::isfinite(value.real());
    case Type::kLint:
    case Type::kTime:
      break;
  }
  return true;
}

Parsed<Value> ParseValue(Type type, std::string_view text) {
  if (type == Type::kBool) {
    const std::string lower = Lowercase(text);
    if (lower == "true" || lower == "1") return {Value::Bool(true), {}};
    if (lower == "false" || lower == "0") return {Value::Bool(false), {}};
    return {std::nullopt, fmt::format("'{}' is neither true nor false", text)};
  }
  if (type == Type::kTime) {
    const Parsed<Duration> duration = ParseDuration(text);
    if (!duration.value) return {std::nullopt, duration.error};
    return {Value::Time(*duration.value), {}};
  }
  if (type == Type::kReal) return ParseNumberAs<float>(type, text);
  if (type == Type::kLreal) return ParseNumberAs<double>(type, text);
  return ParseNumberAs<std::int64_t>(type, text);
}

std::string FormatValue(Type type, Value value) {
  return IsReal(type) ? fmt::format("{}", value.real()) : std::to_string(value.integer());
}

std::string LiteralOf(Type type, Value value) {
  if (type == Type::kBool) return value.boolean() ? "true" : "false";
  return type == Type::kTime ? FormatDuration(value.time()) : FormatValue(type, value);
}

double AsNumber(Type type, Value value) noexcept {
  if (IsReal(type)) return value.real();
  return type == Type::kTime ? Seconds(value.time()) : static_cast<double>(value.integer());
}

}  // namespace takt
