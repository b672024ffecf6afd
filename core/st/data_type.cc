#include "core/st/data_type.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

namespace takt::st {
namespace {

constexpr std::array<std::string_view, 23> kKindNames{
    "bool",  "sint", "usint", "int",  "uint", "dint", "udint", "lint",   "ulint",   "byte",  "word",  "dword",
    "lword", "real", "lreal", "time", "date", "tod",  "dt",    "string", "wstring", "array", "struct"};

// All times have 64 bits and count nanoseconds, so the long types are the same as the short.
constexpr std::array<std::pair<std::string_view, Kind>, 8> kKindAliases{
    {{"ltime", Kind::kTime},
     {"ldate", Kind::kDate},
     {"time_of_day", Kind::kTimeOfDay},
     {"ltime_of_day", Kind::kTimeOfDay},
     {"ltod", Kind::kTimeOfDay},
     {"date_and_time", Kind::kDateAndTime},
     {"ldate_and_time", Kind::kDateAndTime},
     {"ldt", Kind::kDateAndTime}}};

constexpr std::array<Kind, 7> kSignalKinds{Kind::kBool, Kind::kInt,   Kind::kDint, Kind::kLint,
                                           Kind::kReal, Kind::kLreal, Kind::kTime};

char UpperLetter(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c; }

}  // namespace

bool SameName(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, {}, UpperLetter, UpperLetter);
}

std::string Uppercase(std::string_view text) {
  std::string upper(text);
  for (char& c : upper) c = UpperLetter(c);
  return upper;
}

bool Widens(Kind from, Kind to) {
  if (from == to) return true;
  const bool wider = Width(to) > Width(from);
  if (IsWhole(from)) return wider && (IsFloating(to) || (IsWhole(to) && (IsSigned(to) || !IsSigned(from))));
  if (HasBits(from)) return wider && IsBitString(to);
  return (from == Kind::kReal && to == Kind::kLreal) || (from == Kind::kString && to == Kind::kWstring);
}

std::string_view KindName(Kind kind) { return kKindNames[static_cast<std::size_t>(kind)]; }

std::optional<Kind> ParseKind(std::string_view name) {
  for (std::size_t i = 0; IsElementary(static_cast<Kind>(i)); ++i) {
    if (SameName(name, kKindNames[i])) return static_cast<Kind>(i);
  }
  for (const auto& [alias, kind] : kKindAliases) {
    if (SameName(name, alias)) return kind;
  }
  return std::nullopt;
}

std::vector<std::string> KindNames() {
  return {kKindNames.begin(), kKindNames.begin() + static_cast<std::ptrdiff_t>(Kind::kArray)};
}

Kind KindOf(Type type) { return kSignalKinds[static_cast<std::size_t>(type)]; }

std::optional<Type> SignalType(Kind kind) {
  const auto* found = std::ranges::find(kSignalKinds, kind);
  if (found == kSignalKinds.end()) return std::nullopt;
  return static_cast<Type>(found - kSignalKinds.begin());
}

DataType DataType::Text(Kind kind, Index capacity) {
  DataType type(kind);
  type.capacity = capacity;
  return type;
}

DataType DataType::Array(const DataType& element, std::int64_t low, Index count) {
  Shape shape{.element = element, .low = low, .count = count};
  const std::vector<Value> one = element.Initial();
  for (Index i = 0; i < count; ++i) shape.initial.insert(shape.initial.end(), one.begin(), one.end());
  DataType type(Kind::kArray);
  type.shape = std::make_shared<const Shape>(std::move(shape));
  return type;
}

// A string is its length and then its characters, four to a slot.
Index DataType::size() const {
  if (IsText(kind)) return 1 + (capacity + 3) / 4;
  return shape ? static_cast<Index>(shape->initial.size()) : 1;
}

std::string DataType::Name() const {
  if (kind == Kind::kArray) {
    return fmt::format("array[{}..{}] of {}", shape->low, shape->low + (shape->count - 1),
                       shape->element.Name());
  }
  if (kind == Kind::kStruct) return shape->name;
  if (IsText(kind) && capacity != kDefaultCapacity) return fmt::format("{}[{}]", KindName(kind), capacity);
  return std::string(KindName(kind));
}

std::vector<Value> DataType::Initial() const { return shape ? shape->initial : std::vector<Value>(size()); }

bool DataType::SameAs(const DataType& other) const {
  if (kind != other.kind || size() != other.size()) return false;
  if (kind == Kind::kArray) return shape->element.SameAs(other.shape->element);
  return kind == Kind::kStruct ? SameName(shape->name, other.shape->name) : capacity == other.capacity;
}

const Member* Shape::Find(std::string_view member) const {
  const auto found = std::ranges::find_if(members, [&](const Member& m) { return SameName(m.name, member); });
  return found == members.end() ? nullptr : &*found;
}

}  // namespace takt::st
