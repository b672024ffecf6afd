#include <fmt/core.h>

#include <algorithm>
#include <ranges>
#include <utility>

#include "core/load_budget.h"
#include "core/st/expressions.h"
#include "core/st/text_routines.h"
#include "core/text.h"

namespace takt::st {
namespace {

constexpr std::size_t kMaxDimensions = 8;

// The elements of a list, with `3(x)` written out.
std::vector<const Expression*> Expand(const Expression& list, ExpressionCompiler& compiler) {
  std::vector<const Expression*> elements;
  for (const Expression& element : list.operands) {
    if (element.form != Expression::Form::kRepeat) {
      elements.push_back(&element);
      continue;
    }
    const auto count = static_cast<std::uint64_t>(compiler.ConstantInteger(element.operands[0], "a count"));
    if (count > kMaxVariableSize || elements.size() > kMaxVariableSize)
      throw Refusal{element.start, "no array is this long"};
    elements.insert(elements.end(), count, &element.operands[1]);
  }
  return elements;
}

}  // namespace

std::vector<Value> ExpressionCompiler::ConstantOf(const Expression& expression, const DataType& type,
                                                  std::string_view subject) {
  const Operand value = Evaluate(expression, type, subject);
  if (!value.constant()) throw Refusal{expression.start, fmt::format("{} needs a constant here", subject)};
  const std::span<const Value> slots = emitter_.Slots(value);
  if (!IsText(type.kind)) return {slots.begin(), slots.end()};
  if (slots[0].bits > type.capacity) {
    throw Refusal{value.where, fmt::format("{} is {}, which cannot hold {} characters", subject, type.Name(),
                                           slots[0].bits)};
  }
  return PackText(UnpackText(slots.data()), type.capacity);
}

std::int64_t ExpressionCompiler::ConstantInteger(const Expression& expression, std::string_view subject) {
  return ConstantOf(expression, Kind::kLint, subject).front().bits;
}

// An array of several dimensions takes lists within a list, or one flat list.
void ExpressionCompiler::FillArray(const Expression& list, const DataType& type, std::vector<Value>& slots) {
  std::size_t filled = 0;
  const Expression* before = nullptr;
  std::vector<Value> values;
  for (const Expression* element : Expand(list, *this)) {
    if (std::exchange(before, element) != element) {
      DataType part = type.shape->element;
      while (part.kind == Kind::kArray && element->form != Expression::Form::kList)
        part = DataType(part.shape->element);
      values = ConstantOf(*element, part, "each element");
    }
    if (filled + values.size() > slots.size())
      throw Refusal{element->start, fmt::format("too many values for {}", type.Name())};
    if (filled % values.size() != 0) throw Refusal{element->start, "put every row in brackets, or none"};
    std::ranges::copy(values, slots.begin() + static_cast<std::ptrdiff_t>(filled));
    filled += values.size();
  }
}

void ExpressionCompiler::FillStructure(const Expression& structure, const DataType& type,
                                       std::vector<Value>& slots) {
  for (const Expression& field : structure.operands) {
    LoadBudget::ChargeSearch(type.shape->members.size(), field.start);
    const Member* member = type.shape->Find(field.label);
    if (member == nullptr)
      throw Refusal{field.start, fmt::format("{} has no member '{}'", type.Name(), field.label)};
    std::ranges::copy(ConstantOf(field, member->type, fmt::format("'{}'", member->name)),
                      slots.begin() + member->offset);
  }
}

DataType ExpressionCompiler::Resolve(const TypeSyntax& syntax) {
  std::optional<DataType> type = ParseKind(syntax.name);
  if (!type && frame_.find_type) type = frame_.find_type(syntax.name, syntax.where);
  if (!type)
    throw Refusal{syntax.where,
                  fmt::format("unknown type '{}'{}", syntax.name, Suggest(syntax.name, KindNames()))};
  if (syntax.capacity) {
    const std::int64_t capacity = ConstantInteger(*syntax.capacity, "a length");
    if (!IsText(type->kind) || capacity < 1 || capacity > kMaxCapacity) {
      throw Refusal{syntax.where, fmt::format("only a string has a length, from 1 to {}; an array is written "
                                              "ARRAY[1..10] OF {}",
                                              kMaxCapacity, syntax.name)};
    }
    type->capacity = static_cast<Index>(capacity);
  }
  if (syntax.ranges.size() > kMaxDimensions)
    throw Refusal{syntax.where, fmt::format("an array has at most {} dimensions", kMaxDimensions)};
  for (const Expression& range : std::views::reverse(syntax.ranges)) {
    if (range.form != Expression::Form::kRange)
      throw Refusal{range.start, "give both bounds, as in ARRAY[1..10]"};
    const std::int64_t low = ConstantOf(range.operands[0], Kind::kDint, "a bound").front().bits;
    const std::int64_t count = ConstantOf(range.operands[1], Kind::kDint, "a bound").front().bits - low + 1;
    if (count < 1) throw Refusal{range.start, "the lower bound is above the upper"};
    if (count * type->size() > kMaxVariableSize) {
      throw Refusal{range.start, fmt::format("an array holds at most {} values", kMaxVariableSize)};
    }
    type = DataType::Array(*type, low, static_cast<Index>(count));
  }
  LoadBudget::Charge(type->size() * LoadBudget::kSlot, syntax.where);
  return *type;
}

Declared ExpressionCompiler::Resolve(const Declaration& declaration) {
  const DataType type = Resolve(declaration.type);
  if (!declaration.initial) return {type, type.Initial()};
  return {type, ConstantOf(*declaration.initial, type, fmt::format("'{}'", declaration.name))};
}

void ExpressionCompiler::DeclareTemporary(const Declaration& declaration) {
  const bool good = Attempt([&] {
    if (FindPlace(declaration.name, declaration.where)) {
      throw Refusal{declaration.where, fmt::format("'{}' is declared twice", declaration.name)};
    }
    if (declaration.section == Section::kInput || declaration.section == Section::kOutput) {
      throw Refusal{declaration.where, "inputs and outputs cannot be declared here"};
    }
    const Declared declared = Resolve(declaration);
    const Operand initial = emitter_.Constant(declared.type, declared.initial, declaration.where);
    if (declaration.section == Section::kConstant) {
      temporaries_.push_back({initial, std::nullopt, declaration.name, "a constant"});
      return;
    }
    const Operand variable = emitter_.Temporary(declared.type, declaration.where);
    emitter_.Move(variable.at, declared.type, initial);
    temporaries_.push_back({variable, std::nullopt, declaration.name, {}});
  });
  if (!good) undeclared_.push_back(declaration.name);
}

}  // namespace takt::st
