#include "core/st/compile.h"

#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "core/load_budget.h"
#include "core/st/expressions.h"
#include "core/st/lexer.h"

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

bool IsCallOf(const Expression& expression, std::string_view function) {
  return expression.form == Expression::Form::kCall && expression.text == function &&
         expression.operands.size() == 2 && expression.operands.front().label.empty();
}

bool IsAlwaysZero(const Expression& expression) {
  if (expression.form == Expression::Form::kLiteral) return expression.literal.value == Value{};
  if (IsCallOf(expression, "DIV")) return IsAlwaysZero(expression.operands.front());
  return IsCallOf(expression, "MUL") && std::ranges::any_of(expression.operands, IsAlwaysZero);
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

std::optional<Program> CompileAssignment(const SourceText& expression, Symbol target,
                                         std::string_view target_name, Scope& scope,
                                         Diagnostics& diagnostics) {
  return CompileAssignment(expression, {std::string(target_name), KindOf(target.type), target.slot},
                           {.outer = &scope}, diagnostics);
}

std::vector<Name> NamesIn(const SourceText& expression) {
  const std::vector<Token> tokens = Tokenize(expression);
  const auto word = [&](std::size_t i) { return tokens[i].form == Token::Form::kWord; };
  std::vector<Name> names;
  for (std::size_t i = 0; i + 1 < tokens.size(); ++i) {
    if (!word(i) || IsReserved(tokens[i].text) || tokens[i + 1].Is("(") || tokens[i + 1].Is(":=")) continue;
    const bool signal = i >= 2 && tokens[i - 1].Is("(") && FindQuery(Uppercase(tokens[i - 2].text));
    Name name{{tokens[i].text}, tokens[i].where};
    for (; tokens[i + 1].Is(".") && word(i + 2); i += 2) name.parts.push_back(tokens[i + 2].text);
    if (!signal) names.push_back(std::move(name));
  }
  return names;
}

std::optional<Name> NamePassedOn(const SourceText& expression) {
  const LoadBudget paid;  // for when it was compiled
  const Expression whole = ParseExpression(expression);
  const Expression* rest = &whole;
  while (IsCallOf(*rest, "ADD") || IsCallOf(*rest, "SUB")) {
    const bool first = IsAlwaysZero(rest->operands.back());
    if (!first && (rest->text == "SUB" || !IsAlwaysZero(rest->operands.front()))) return std::nullopt;
    rest = first ? &rest->operands.front() : &rest->operands.back();
  }
  if (rest->form != Expression::Form::kName) return std::nullopt;
  return Name{rest->parts, rest->where};
}

}  // namespace takt::st
