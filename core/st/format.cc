#include "core/st/format.h"

#include <fmt/core.h>

#include "core/st/text_routines.h"
#include "core/text.h"

namespace takt::st {
namespace {

// All but printable ASCII is escaped, so the literal is safe on a terminal and in a file of any encoding.
std::string QuotedText(Kind kind, const std::u16string& units) {
  const bool wide = kind == Kind::kWstring;
  const char quote = wide ? '"' : '\'';
  std::string text(1, quote);
  for (const char16_t unit : units) {
    if (unit == '$' || unit == (wide ? u'"' : u'\'')) text += '$';
    if (unit >= ' ' && unit < 0x7F) {
      text += static_cast<char>(unit);
    } else if (wide || unit <= 0xFF) {
      text += fmt::format("${:0{}X}", unsigned{unit}, wide ? 4 : 2);
    } else {  // a STRING has no escape for it
      const auto continuation = [](unsigned bits) { return static_cast<char>(0x80U | (bits & 0x3FU)); };
      if (unit >= 0x800) text += {static_cast<char>(0xE0U | unit >> 12U), continuation(unit >> 6U)};
      if (unit < 0x800) text += static_cast<char>(0xC0U | unit >> 6U);
      text += continuation(unit);
    }
  }
  return text + quote;
}

}  // namespace

std::string FormatLiteral(const DataType& type, const Value* slots) {
  if (IsText(type.kind)) return QuotedText(type.kind, UnpackText(slots));
  if (IsScalar(type.kind)) {
    std::vector<Value> text = DataType(Kind::kString).Initial();
    routine::ToText({text.data(), slots, nullptr, nullptr, Kind::kString, type.kind, kDefaultCapacity});
    const std::u16string units = UnpackText(text.data());
    return {units.begin(), units.end()};
  }
  const Shape& shape = *type.shape;
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < shape.count; ++i)
    parts.push_back(FormatLiteral(shape.element, slots + i * shape.element.size()));
  if (type.kind == Kind::kArray) return fmt::format("[{}]", Join(parts, ","));
  for (const Member& member : shape.members)
    parts.push_back(member.name + ":=" + FormatLiteral(member.type, slots + member.offset));
  return fmt::format("({})", Join(parts, ","));
}

}  // namespace takt::st
