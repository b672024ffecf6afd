#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/parsed.h"
#include "core/time.h"

namespace takt {

// A position in one of the Plan's lists, or in an array of Values.
using Index = std::uint32_t;
inline constexpr Index kNoIndex = ~Index{0};

// The IEC 61131-3 types: int, dint and lint have 16, 32 and 64 bits; real and lreal 32 and 64.
enum class Type : std::uint8_t { kBool, kInt, kDint, kLint, kReal, kLreal, kTime };
inline constexpr std::array<std::string_view, 7> kTypeNames{"bool", "int",   "dint", "lint",
                                                            "real", "lreal", "time"};

constexpr std::string_view TypeName(Type type) { return kTypeNames[static_cast<std::size_t>(type)]; }
constexpr bool IsReal(Type type) { return type == Type::kReal || type == Type::kLreal; }
constexpr bool IsInteger(Type type) {
  return type == Type::kInt || type == Type::kDint || type == Type::kLint;
}
std::optional<Type> ParseType(std::string_view name);  // in any letter case

// One variable, without its type: a double for real (rounded to 32 bits) and lreal, otherwise an int64
// (bool 0 or 1, time in nanoseconds). All-zero bits are zero in every type.
struct Value {
  std::int64_t bits = 0;

  static constexpr Value Real(double value) { return {std::bit_cast<std::int64_t>(value)}; }
  static constexpr Value Integer(std::int64_t value) { return {value}; }
  static constexpr Value Bool(bool value) { return {value ? 1 : 0}; }
  static constexpr Value Time(Duration value) { return {value.count()}; }
  static constexpr Value Time(Instant value) { return {Nanos(value)}; }

  constexpr double real() const { return std::bit_cast<double>(bits); }
  constexpr std::int64_t integer() const { return bits; }
  constexpr bool boolean() const { return bits != 0; }
  constexpr Duration time() const { return Duration{bits}; }
  constexpr Instant instant() const { return AtNanos(bits); }

  friend constexpr bool operator==(Value, Value) = default;
};

struct Variable {
  std::string name;
  Type type = Type::kLreal;
  Value initial;
};

// Whether a variable of `type` can hold `value`: finite, and within the type's range.
bool Holds(Type type, Value value) noexcept;

// Reads a literal as a file or a command line gives it: `true`, `-3`, `2.5e-3`, `10ms`.
Parsed<Value> ParseValue(Type type, std::string_view text);

// The shortest text that gives the same bits back; bool as 0 or 1, time in nanoseconds.
std::string FormatValue(Type type, Value value);

// As ParseValue reads it: `true`, `0.2`, `10ms`.
std::string LiteralOf(Type type, Value value);

// For plots and metrics: bool as 0 or 1, time in seconds.
double AsNumber(Type type, Value value) noexcept;

}  // namespace takt
