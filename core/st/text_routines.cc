#include "core/st/text_routines.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cstring>
#include <utility>

namespace takt::st {
namespace {

constexpr std::array<std::pair<std::string_view, std::uint64_t>, 7> kTimeParts{{{"d", kNanosPerDay},
                                                                                {"h", 3'600'000'000'000},
                                                                                {"m", 60'000'000'000},
                                                                                {"s", 1'000'000'000},
                                                                                {"ms", 1'000'000},
                                                                                {"us", 1'000},
                                                                                {"ns", 1}}};

char16_t UnitAt(const Value* text, std::int64_t i) {
  return static_cast<char16_t>(text[1 + i / 4].bits >> (i % 4 * 16));
}

void ClearText(Value* text, Index capacity) {
  std::fill_n(text, DataType::Text(Kind::kString, capacity).size(), Value{});
}

void PushUnit(Value* text, char16_t unit) {
  const std::int64_t i = text->bits++;
  text[1 + i / 4].bits |= static_cast<std::int64_t>(std::uint64_t{unit} << (i % 4 * 16));
}

FaultKind AppendUnits(const Arguments& x, std::int64_t first, std::int64_t count) {
  if (x.result->bits + count > x.n) return FaultKind::kOutOfRange;
  for (std::int64_t i = 0; i < count; ++i) PushUnit(x.result, UnitAt(x.a, first + i));
  return FaultKind::kNone;
}

// The text of one scalar, without allocation.
class ShortText {
 public:
  void Add(std::string_view text) { size_ += text.copy(&bytes_[size_], text.size()); }

  template <typename Number, typename... Format>
  void AddNumber(Number number, Format... format) {
    size_ = static_cast<std::size_t>(std::to_chars(&bytes_[size_], &bytes_.back(), number, format...).ptr -
                                     bytes_.data());
  }

  void AddPadded(std::string_view before, std::int64_t number, std::int64_t scale) {
    Add(before);
    for (scale /= 10; scale > 1 && number < scale; scale /= 10) Add("0");
    AddNumber(number);
  }

  std::string_view view() const { return {bytes_.data(), size_}; }

 private:
  std::array<char, 64> bytes_{};
  std::size_t size_ = 0;
};

void WriteDuration(std::int64_t nanos, ShortText& text) {
  text.Add(nanos < 0 ? "T#-" : "T#");
  std::uint64_t rest = nanos < 0 ? 0 - static_cast<std::uint64_t>(nanos) : static_cast<std::uint64_t>(nanos);
  if (rest == 0) text.Add("0s");
  for (const auto& [unit, scale] : kTimeParts) {
    if (rest < scale) continue;
    text.AddNumber(rest / scale);
    text.Add(unit);
    rest %= scale;
  }
}

void WriteDate(Kind kind, std::int64_t nanos, ShortText& text) {
  const std::int64_t of_day = (nanos % kNanosPerDay + kNanosPerDay) % kNanosPerDay;
  if (kind != Kind::kTimeOfDay) {
    const std::chrono::year_month_day date{
        std::chrono::sys_days(std::chrono::floor<std::chrono::days>(Duration(nanos)))};
    text.AddPadded(kind == Kind::kDate ? "D#" : "DT#", static_cast<int>(date.year()), 10'000);
    text.AddPadded("-", static_cast<unsigned>(date.month()), 100);
    text.AddPadded("-", static_cast<unsigned>(date.day()), 100);
  }
  if (kind == Kind::kDate) return;
  const std::chrono::hh_mm_ss time{Duration(of_day)};
  text.AddPadded(kind == Kind::kTimeOfDay ? "TOD#" : "-", time.hours().count(), 100);
  text.AddPadded(":", time.minutes().count(), 100);
  text.AddPadded(":", time.seconds().count(), 100);
  std::int64_t fraction = time.subseconds().count();
  std::int64_t scale = 1'000'000'000;
  for (; fraction != 0 && fraction % 10 == 0; scale /= 10) fraction /= 10;
  if (fraction != 0) text.AddPadded(".", fraction, scale);
}

void WriteScalar(Kind kind, Value value, ShortText& text) {
  if (kind == Kind::kBool) return text.Add(value.boolean() ? "TRUE" : "FALSE");
  if (kind == Kind::kTime) return WriteDuration(value.bits, text);
  if (IsDate(kind)) return WriteDate(kind, value.bits, text);
  if (IsSigned(kind)) return text.AddNumber(value.bits);
  if (IsWhole(kind)) return text.AddNumber(static_cast<std::uint64_t>(value.bits));
  if (IsBitString(kind)) {
    text.Add("16#");
    for (auto shift = static_cast<int>(Width(kind)) - 4; shift >= 0; shift -= 4) {
      text.Add(std::string_view("0123456789ABCDEF").substr(value.bits >> shift & 0xF, 1));
    }
    return;
  }
  kind == Kind::kReal ? text.AddNumber(static_cast<float>(value.real())) : text.AddNumber(value.real());
  if (text.view().find_first_of(".e") == std::string_view::npos) text.Add(".0");
}

template <typename Number, typename... Format>
bool TakeNumber(std::string_view& text, Number& number, Format... format) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, format...);
  text.remove_prefix(static_cast<std::size_t>(end - text.data()));
  return error == std::errc{};
}

bool TakeMark(std::string_view& text, std::string_view mark) {
  if (!SameName(text.substr(0, mark.size()), mark)) return false;
  text.remove_prefix(mark.size());
  return true;
}

std::optional<Value> ReadDurationText(std::string_view text) {
  if (!TakeMark(text, "T#")) TakeMark(text, "TIME#");
  const bool negative = TakeMark(text, "-");
  std::int64_t nanos = 0;
  do {
    double count = 0;
    if (!TakeNumber(text, count, std::chars_format::fixed)) return std::nullopt;
    // From the end, so that "ms" is tried before "m".
    std::size_t part = kTimeParts.size();
    while (part > 0 && !TakeMark(text, kTimeParts[part - 1].first)) --part;
    if (part == 0) return std::nullopt;
    const double scaled = count * static_cast<double>(kTimeParts[part - 1].second);
    if (!(scaled >= 0 && scaled < 0x1p63) || __builtin_add_overflow(nanos, std::llround(scaled), &nanos))
      return std::nullopt;
  } while (!text.empty());
  return Value{negative ? -nanos : nanos};
}

std::optional<Value> ReadWholeText(Kind kind, std::string_view text) {
  const bool negative = TakeMark(text, "-");
  int base = 10;
  for (const auto& [mark, radix] : {std::pair{"2#", 2}, {"8#", 8}, {"16#", 16}}) {
    if (TakeMark(text, mark)) base = radix;
  }
  std::uint64_t magnitude = 0;
  if (!TakeNumber(text, magnitude, base) || !text.empty()) return std::nullopt;
  const auto number = static_cast<std::int64_t>(negative ? 0 - magnitude : magnitude);
  if ((negative && number > 0) || !Fits(negative ? Kind::kLint : Kind::kUlint, number, kind))
    return std::nullopt;
  return Value{number};
}

std::optional<Value> ReadScalarText(Kind kind, std::string_view text) {
  TakeMark(text, "+");
  if (kind == Kind::kTime) return ReadDurationText(text);
  if (kind == Kind::kBool && (SameName(text, "TRUE") || SameName(text, "FALSE")))
    return Value::Bool(text.size() == 4);
  if (!IsFloating(kind)) return ReadWholeText(kind, text);
  double real = 0;
  Value value;
  if (!TakeNumber(text, real) || !text.empty() || StoreReal(kind, real, value) != FaultKind::kNone)
    return std::nullopt;
  return value;
}

}  // namespace

std::vector<Value> PackText(std::u16string_view text, Index capacity) {
  std::vector<Value> slots = DataType::Text(Kind::kString, capacity).Initial();
  for (const char16_t unit : text.substr(0, capacity)) PushUnit(slots.data(), unit);
  return slots;
}

std::u16string UnpackText(const Value* text) {
  std::u16string units;
  for (std::int64_t i = 0; i < text->bits; ++i) units += UnitAt(text, i);
  return units;
}

namespace routine {

FaultKind AssignText(const Arguments& x) noexcept {
  if (x.result == x.a) return FaultKind::kNone;
  if (x.a->bits > x.n) return FaultKind::kOutOfRange;
  ClearText(x.result, x.n);
  std::copy_n(x.a, 1 + (x.a->bits + 3) / 4, x.result);
  return FaultKind::kNone;
}

FaultKind AppendText(const Arguments& x) noexcept { return AppendUnits(x, 0, x.a->bits); }

FaultKind AppendSlice(const Arguments& x) noexcept {
  const std::int64_t count = x.b->bits;
  const std::int64_t position = x.c->bits;
  if (count < 0 || position < 1 || count > x.a->bits - (position - 1)) return FaultKind::kBadIndex;
  return AppendUnits(x, position - 1, count);
}

FaultKind CompareText(const Arguments& x) noexcept {
  const std::int64_t shared = std::min(x.a->bits, x.b->bits);
  std::int64_t i = 0;
  while (i < shared && UnitAt(x.a, i) == UnitAt(x.b, i)) ++i;
  *x.result = i < shared ? Ordered(UnitAt(x.a, i), UnitAt(x.b, i), x.n) : Ordered(x.a->bits, x.b->bits, x.n);
  return FaultKind::kNone;
}

FaultKind FindText(const Arguments& x) noexcept {
  std::int64_t position = 0;
  for (std::int64_t first = 0; position == 0 && x.b->bits > 0 && first + x.b->bits <= x.a->bits; ++first) {
    std::int64_t i = 0;
    while (i < x.b->bits && UnitAt(x.a, first + i) == UnitAt(x.b, i)) ++i;
    if (i == x.b->bits) position = first + 1;
  }
  x.result->bits = position;
  return FaultKind::kNone;
}

FaultKind ToText(const Arguments& x) noexcept {
  if (IsFloating(x.from) && !std::isfinite(x.a->real())) return FaultKind::kNotFinite;
  ShortText text;
  WriteScalar(x.from, *x.a, text);
  if (text.view().size() > x.n) return FaultKind::kOutOfRange;
  ClearText(x.result, x.n);
  for (const char c : text.view()) PushUnit(x.result, static_cast<char16_t>(c));
  return FaultKind::kNone;
}

FaultKind FromText(const Arguments& x) noexcept {
  std::array<char, 80> bytes{};
  std::size_t size = 0;
  for (std::int64_t i = 0; i < x.a->bits; ++i) {
    const char16_t unit = UnitAt(x.a, i);
    const bool padding = unit == ' ' && (size == 0 || i + 1 == x.a->bits || UnitAt(x.a, i + 1) == ' ');
    if (unit > 0x7F || size == bytes.size()) return FaultKind::kOutOfRange;
    if (unit != '_' && !padding) bytes[size++] = static_cast<char>(unit);
  }
  const std::optional<Value> value = ReadScalarText(x.kind, {bytes.data(), size});
  if (!value) return FaultKind::kOutOfRange;
  *x.result = *value;
  return FaultKind::kNone;
}

}  // namespace routine
}  // namespace takt::st
