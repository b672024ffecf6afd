#include "core/st/expressions.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "core/st/text_routines.h"
#include "core/text.h"

namespace takt::st {
namespace {

constexpr std::array<std::string_view, 10> kQueryNames{"NOW",   "DT",    "AGE",  "BIRTH",  "UPDATED",
                                                       "STALE", "FRESH", "GOOD", "DRIVEN", "APPLIED"};

// The arguments in the order of the function's parameters.
std::vector<const Expression*> Arrange(const Expression& call, const Function& function) {
  const std::vector<std::string> names = function.ParameterNames(call.operands.size());
  if (names.size() != call.operands.size()) {
    throw Refusal{call.where,
                  fmt::format("{}({}{}) takes {}{} argument{}, not {}", function.name, Join(names, ", "),
                              function.extensible() ? ", ..." : "", function.extensible() ? "at least " : "",
                              names.size(), names.size() == 1 ? "" : "s", call.operands.size())};
  }
  std::vector<const Expression*> arranged(names.size());
  for (std::size_t i = 0; i < names.size(); ++i) {
    const Expression& argument = call.operands[i];
    const auto named = argument.label.empty() ? names.begin() + static_cast<std::ptrdiff_t>(i)
                                              : std::ranges::find(names, Uppercase(argument.label));
    if (named == names.end()) {
      throw Refusal{argument.start, fmt::format("{} has no parameter '{}'{}", function.name, argument.label,
                                                Suggest(argument.label, names))};
    }
    if (std::exchange(arranged[static_cast<std::size_t>(named - names.begin())], &argument) != nullptr) {
      throw Refusal{argument.start, fmt::format("{} is given twice", *named)};
    }
  }
  return arranged;
}

std::optional<Index> SlotOfQuery(const Frame& frame, Query query) {
  if (query == Query::kNow) return frame.now;
  if (query == Query::kDt) return frame.dt;
  if (query == Query::kBirth) return frame.birth;
  return query == Query::kUpdated ? frame.updated : std::nullopt;
}

}  // namespace

std::optional<Query> FindQuery(std::string_view name) {
  if (name == "NOW_MONOTONIC") return Query::kNow;
  const auto* found = std::ranges::find(kQueryNames, name);
  if (found == kQueryNames.end()) return std::nullopt;
  return static_cast<Query>(found - kQueryNames.begin());
}

Operand ExpressionCompiler::Evaluate(const Expression& expression) {
  Operand value;
  switch (expression.form) {
    case Expression::Form::kLiteral:
      value = OfLiteral(expression);
      break;
    case Expression::Form::kName:
    case Expression::Form::kMember:
    case Expression::Form::kElement:
      value = Load(Locate(expression));
      break;
    case Expression::Form::kPart:
      value = LoadPart(expression);
      break;
    case Expression::Form::kCall:
      value = EvaluateCall(expression);
      break;
    default:
      throw Refusal{expression.start, "a list of values can only be given to an array or a structure"};
  }
  value.where = expression.start;
  return value;
}

Operand ExpressionCompiler::Evaluate(const Expression& expression, const DataType& type,
                                     std::string_view subject) {
  const bool list = expression.form == Expression::Form::kList && type.kind == Kind::kArray;
  if (!list && (expression.form != Expression::Form::kStructure || type.kind != Kind::kStruct)) {
    return Widen(emitter_, Evaluate(expression), type, subject);
  }
  std::vector<Value> slots = type.Initial();
  list ? FillArray(expression, type, slots) : FillStructure(expression, type, slots);
  return emitter_.Constant(type, slots, expression.start);
}

Operand ExpressionCompiler::OfLiteral(const Expression& expression) {
  const Literal& literal = expression.literal;
  if (IsText(literal.kind)) {
    const auto length = static_cast<Index>(literal.text.size());
    return emitter_.Constant(DataType::Text(literal.kind, length), PackText(literal.text, length),
                             expression.where);
  }
  Operand constant = emitter_.Constant(literal.kind, literal.value, expression.where);
  constant.untyped = literal.untyped;
  return constant;
}

Operand ExpressionCompiler::EvaluateCall(const Expression& call) {
  if (const std::optional<Query> query = FindQuery(call.text)) return EvaluateQuery(call, *query);
  const std::optional<Function> function = FindFunction(call.text);
  if (!function) {
    std::vector<std::string> names = FunctionNames();
    for (const std::string_view name : kQueryNames) names.push_back(Lowercase(name));
    throw Refusal{call.where, fmt::format("unknown function '{}'{}", call.spelled,
                                          call.text == "IF" ? ": write SEL(condition, if_false, if_true)"
                                                            : Suggest(call.text, names))};
  }
  const std::vector<const Expression*> arguments = Arrange(call, *function);
  Site site{call.text, call.spelled, call.where};
  if (function->compile == nullptr) return EvaluateChoice(site, arguments);
  if (call.text == "AND" || call.text == "OR") return EvaluateLogic(site, *function, arguments);
  bool good = true;
  for (const Expression* argument : arguments)
    good &= Attempt([&] { site.arguments.push_back(Evaluate(*argument)); });
  if (!good) throw Refusal{};
  return function->compile(emitter_, site);
}

Operand ExpressionCompiler::EvaluateQuery(const Expression& call, Query query) {
  const std::optional<Index> slot = SlotOfQuery(frame_, query);
  if (slot && call.operands.empty()) return {Kind::kTime, {Bank::kMemory, *slot}};
  const bool bare = slot || query == Query::kNow || query == Query::kDt;
  if (bare && !call.operands.empty())
    throw Refusal{call.where, fmt::format("{}() takes no argument", call.spelled)};
  if (frame_.outer == nullptr) {
    throw Refusal{call.where, fmt::format("{}() has no meaning here{}", call.spelled,
                                          bare ? "" : ": pass it in through an input")};
  }
  Name signal{{}, call.where};
  if (!bare) {
    if (call.operands.size() != 1 || call.operands[0].form != Expression::Form::kName) {
      throw Refusal{call.where,
                    query >= Query::kGood
                        ? fmt::format("{0}() takes a device's channel, as in {0}(oven.{1})", call.spelled,
                                      query == Query::kGood ? "celsius" : "power")
                        : fmt::format("{0}() takes the name of a signal, as in {0}(speed)", call.spelled)};
    }
    signal = {call.operands[0].parts, call.operands[0].where};
  }
  const std::optional<Symbol> symbol = frame_.outer->Ask(query, signal);
  if (!symbol) throw Refusal{};
  return {KindOf(symbol->type), {Bank::kMemory, symbol->slot}};
}

// Only the chosen argument is computed, so SEL can guard a division. The type of the result is known only
// after the last argument, so each jumps to a tail of its own that converts it.
Operand ExpressionCompiler::EvaluateChoice(Site& site, const std::vector<const Expression*>& arguments) {
  Operand selector;
  bool good = Attempt([&] {
    if (site.name == "SEL") {
      selector =
          Evaluate(*arguments[0], Kind::kBool, "the first argument of SEL(condition, if_false, if_true)");
      return;
    }
    selector = Evaluate(*arguments[0]);
    Require(site, selector, IsWhole, "a whole number first");
    const std::array<Value, 2> bounds{Value{0}, Value{static_cast<std::int64_t>(arguments.size() - 1)}};
    selector = emitter_.Compute({.op = Op::kIndex, .n = 1}, Kind::kLint, site.where, selector,
                                emitter_.Constant(Kind::kLint, bounds, site.where));
  });
  std::vector<std::size_t> tails;
  for (std::size_t i = 1; i < arguments.size(); ++i) {
    std::vector<std::size_t> other;
    if (i + 1 < arguments.size()) {
      const Operand number = emitter_.Constant(Kind::kLint, {static_cast<std::int64_t>(i - 1)}, site.where);
      other = {emitter_.Jump(Op::kJumpIf,
                             i == 1 ? selector : Compare(emitter_, kGreater, site.where, selector, number))};
    }
    good &= Attempt([&] { site.arguments.push_back(Evaluate(*arguments[i])); });
    if (!other.empty()) tails.push_back(emitter_.Jump());
    emitter_.Land(other);
  }
  if (!good) throw Refusal{};

  const Operand common = CommonType(emitter_, site);
  Operand result = emitter_.Temporary(common.type, site.where);
  result.untyped = common.untyped;
  std::vector<std::size_t> done;
  for (std::size_t i = site.arguments.size(); i-- > 0;) {
    if (i < tails.size()) emitter_.Land(tails[i]);
    emitter_.Move(result.at, common.type, Widen(emitter_, site.arguments[i], common.type, site.spelled));
    if (i > 0) done.push_back(emitter_.Jump());
  }
  emitter_.Land(done);
  return result;
}

// On bool, AND and OR stop as soon as the result is known, so that the left side can guard the right.
Operand ExpressionCompiler::EvaluateLogic(Site& site, const Function& function,
                                          const std::vector<const Expression*>& arguments) {
  Operand first;
  bool good = Attempt([&] { first = Evaluate(*arguments[0]); });
  const auto rest = std::span(arguments).subspan(1);
  if (first.kind() != Kind::kBool) {
    site.arguments.push_back(first);
    for (const Expression* next : rest) good &= Attempt([&] { site.arguments.push_back(Evaluate(*next)); });
    if (!good) throw Refusal{};
    return function.compile(emitter_, site);
  }
  Operand result = emitter_.Temporary(Kind::kBool, site.where);
  emitter_.MoveResult(result.at, Kind::kBool, first);
  std::vector<std::size_t> decided;
  for (const Expression* next : rest) {
    decided.push_back(emitter_.Jump(site.name == "AND" ? Op::kJumpUnless : Op::kJumpIf, result));
    emitter_.MoveResult(result.at, Kind::kBool,
                        Evaluate(*next, Kind::kBool, fmt::format("the left side of {}", site.spelled)));
  }
  emitter_.Land(decided);
  return result;
}

}  // namespace takt::st
