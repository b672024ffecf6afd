#include "core/st/frame.h"

#include <fmt/core.h>

#include <memory>

#include "core/st/expressions.h"
#include "core/st/text_routines.h"
#include "core/text.h"

namespace takt::st {
namespace {

// What `work` makes with a fresh compiler, unless there is an error.
template <typename Work>
auto Compiled(const Frame& frame, Diagnostics& diagnostics, const Work& work) {
  ExpressionCompiler compiler(frame, diagnostics);
  std::optional<decltype(work(compiler))> result;
  compiler.Attempt([&] { result = work(compiler); });
  return compiler.failed() ? std::nullopt : result;
}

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

std::optional<Body> ParseBody(const SourceText& source, Diagnostics& diagnostics) {
  return Compiled({}, diagnostics, [&](ExpressionCompiler&) { return ParseBody(source); });
}

std::optional<DataType> CompileType(const SourceText& source, const Frame& frame, Diagnostics& diagnostics) {
  return Compiled(frame, diagnostics,
                  [&](ExpressionCompiler& c) { return c.Resolve(ParseTypeSyntax(source)); });
}

std::optional<std::vector<Value>> CompileConstant(const SourceText& source, const DataType& type,
                                                  std::string_view name, const Frame& frame,
                                                  Diagnostics& diagnostics) {
  return Compiled(frame, diagnostics, [&](ExpressionCompiler& compiler) {
    return compiler.ConstantOf(ParseExpression(source), type, fmt::format("'{}'", name));
  });
}

std::optional<DataType> TypeOf(const SourceText& expression, const Frame& frame, Diagnostics& diagnostics) {
  return Compiled(frame, diagnostics, [&](ExpressionCompiler& compiler) -> DataType {
    const Operand value = compiler.Evaluate(ParseExpression(expression));
    if (IsText(value.kind()))
      return DataType::Text(value.kind(), std::max(value.type.capacity, kDefaultCapacity));
    const bool small =
        value.untyped && value.kind() == Kind::kLint &&
        (!value.constant() || Fits(Kind::kLint, compiler.emitter().ValueOf(value).bits, Kind::kDint));
    return small ? Kind::kDint : value.type;
  });
}

std::optional<Declared> CompileDeclaration(const Declaration& declaration, const Frame& frame,
                                           Diagnostics& diagnostics) {
  return Compiled(frame, diagnostics,
                  [&](ExpressionCompiler& compiler) { return compiler.Resolve(declaration); });
}

std::optional<Program> CompileAssignment(const SourceText& expression, const FrameVariable& target,
                                         const Frame& frame, Diagnostics& diagnostics) {
  return Compiled(frame, diagnostics, [&](ExpressionCompiler& compiler) {
    const Operand variable{target.type, {Bank::kMemory, target.slot}, expression.start};
    const Place place{variable, std::nullopt, target.name};
    compiler.Assign(place, ParseExpression(expression));
    return Program(std::make_shared<const Code>(compiler.emitter().Finish(0)));
  });
}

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
