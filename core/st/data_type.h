#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/value.h"

namespace takt::st {

// The types of Structured Text. Those that signals carry are laid out as core/value.h says; other integers
// are extended to 64 bits, and dates count nanoseconds from 1970.
enum class Kind : std::uint8_t {
  kBool,
  kSint,
  kUsint,
  kInt,
  kUint,
  kDint,
  kUdint,
  kLint,
  kUlint,
  kByte,
  kWord,
  kDword,
  kLword,
  kReal,
  kLreal,
  kTime,
  kDate,
  kTimeOfDay,
  kDateAndTime,
  kString,
  kWstring,
  kArray,
  kStruct
};

constexpr bool IsWhole(Kind kind) { return kind >= Kind::kSint && kind <= Kind::kUlint; }
constexpr bool IsSigned(Kind kind) {
  return kind == Kind::kSint || kind == Kind::kInt || kind == Kind::kDint || kind == Kind::kLint;
}
constexpr bool IsBitString(Kind kind) { return kind >= Kind::kByte && kind <= Kind::kLword; }
constexpr bool HasBits(Kind kind) { return kind <= Kind::kLword; }
constexpr bool IsFloating(Kind kind) { return kind == Kind::kReal || kind == Kind::kLreal; }
constexpr bool IsNumber(Kind kind) { return IsWhole(kind) || IsFloating(kind); }
constexpr bool IsDate(Kind kind) { return kind >= Kind::kDate && kind <= Kind::kDateAndTime; }
constexpr bool IsText(Kind kind) { return kind == Kind::kString || kind == Kind::kWstring; }
constexpr bool IsScalar(Kind kind) { return kind < Kind::kString; }
constexpr bool IsElementary(Kind kind) { return kind < Kind::kArray; }

constexpr unsigned Width(Kind kind) {
  const auto index = static_cast<unsigned>(kind);
  if (IsWhole(kind)) return 8U << ((index - static_cast<unsigned>(Kind::kSint)) / 2);
  if (IsBitString(kind)) return 8U << (index - static_cast<unsigned>(Kind::kByte));
  if (kind == Kind::kBool) return 1;
  return kind == Kind::kReal ? 32 : 64;
}

// The low bits that `kind` has, extended to 64: two's complement overflow.
constexpr std::int64_t Wrap(Kind kind, std::uint64_t bits) {
  const unsigned spare = 64 - Width(kind);
  return IsSigned(kind) ? static_cast<std::int64_t>(bits << spare) >> spare
                        : static_cast<std::int64_t>(bits << spare >> spare);
}

// Whether the integer `value` of kind `from` is also a value of kind `to`.
constexpr bool Fits(Kind from, std::int64_t value, Kind to) {
  return Wrap(to, static_cast<std::uint64_t>(value)) == value &&
         (value >= 0 || IsSigned(from) == IsSigned(to));
}

// Whether every value of `from` is one of `to`, so that IEC 61131-3 converts it implicitly.
bool Widens(Kind from, Kind to);

std::string_view KindName(Kind kind);                  // in lower case
std::optional<Kind> ParseKind(std::string_view name);  // an elementary type, in any letter case
std::vector<std::string> KindNames();
Kind KindOf(Type type);
std::optional<Type> SignalType(Kind kind);  // the same type, if signals and ports have it

inline constexpr Index kDefaultCapacity = 254;  // characters, of a string declared without a length
inline constexpr Index kMaxCapacity = 4096;
inline constexpr Index kMaxVariableSize = 1U << 16U;  // slots
inline constexpr std::int64_t kNanosPerDay = 86'400'000'000'000;

struct Shape;

struct DataType {
  DataType(Kind elementary = Kind::kLreal)
      : kind(elementary), capacity(IsText(elementary) ? kDefaultCapacity : 0) {}

  static DataType Text(Kind kind, Index capacity);
  static DataType Array(const DataType& element, std::int64_t low, Index count);

  Index size() const;  // in slots
  std::string Name() const;
  std::vector<Value> Initial() const;
  // Whether the two have one layout and meaning. Arrays may begin at different indices.
  bool SameAs(const DataType& other) const;

  Kind kind;
  Index capacity;                      // of a string, in characters
  std::shared_ptr<const Shape> shape;  // of an array or a structure
};

struct Member {
  std::string name;
  DataType type;
  Index offset = 0;
};

struct Shape {
  std::vector<Value> initial;  // one for each slot

  DataType element;
  std::int64_t low = 0;
  Index count = 0;

  std::string name;
  std::vector<Member> members;

  const Member* Find(std::string_view member) const;  // in any letter case
};

// Names in Structured Text are the same in any letter case.
bool SameName(std::string_view a, std::string_view b);
std::string Uppercase(std::string_view text);

}  // namespace takt::st
