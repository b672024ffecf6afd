#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "core/load_budget.h"
#include "core/st/expressions.h"
#include "core/st/routines.h"
#include "core/st/text_routines.h"
#include "core/text.h"

namespace takt::st {
namespace {

Place MemberOf(Place place, const std::string& name, Location where) {
  const DataType type = place.variable.type;
  if (type.kind != Kind::kStruct) {
    throw Refusal{where, fmt::format("'{}' is {}, which has no member '{}'", place.name, type.Name(), name)};
  }
  LoadBudget::ChargeSearch(type.shape->members.size(), where);
  const Member* member = type.shape->Find(name);
  if (member == nullptr) {
    std::vector<std::string> names;
    for (const Member& other : type.shape->members) names.push_back(other.name);
    throw Refusal{where, fmt::format("{} has no member '{}'{}", type.Name(), name, Suggest(name, names))};
  }
  place.variable.type = member->type;
  place.variable.at.slot += member->offset;
  place.name += "." + name;
  return place;
}

// How far the part `.%X3` or `.%B1` is from the lowest bit of `whole`.
std::int64_t PartShift(const Expression& part, const Operand& whole) {
  const std::int64_t shift = part.literal.value.bits * Width(part.literal.kind);
  if (!HasBits(whole.kind()) || shift + Width(part.literal.kind) > Width(whole.kind())) {
    throw Refusal{part.where, fmt::format("{} has no part .{}", Describe(whole), part.spelled)};
  }
  return shift;
}

}  // namespace

std::optional<Place> ExpressionCompiler::FindPlace(std::string_view name, Location where) {
  LoadBudget::ChargeSearch(undeclared_.size() + temporaries_.size() + frame_.variables.size(), where);
  if (std::ranges::any_of(undeclared_, [&](const std::string& n) { return SameName(n, name); }))
    throw Refusal{};
  for (const Place& temporary : temporaries_) {
    if (!SameName(temporary.name, name)) continue;
    Place place = temporary;
    place.variable.where = where;
    return place;
  }
  const FrameVariable* found = frame_.Find(name);
  if (found == nullptr) return std::nullopt;
  const Operand variable = found->constant.empty() ? Operand{found->type, {Bank::kMemory, found->slot}, where}
                                                   : emitter_.Constant(found->type, found->constant, where);
  return Place{variable, std::nullopt, found->name, found->read_only, found->converts};
}

Place ExpressionCompiler::LocateName(const Expression& expression) {
  const std::vector<std::string>& parts = expression.parts;
  std::size_t used = 1;
  std::optional<Place> place = FindPlace(parts[0], expression.where);
  if (!place && parts.size() > 1) place = FindPlace(parts[0] + "." + parts[used++], expression.where);
  if (place) {
    for (; used < parts.size(); ++used) place = MemberOf(*place, parts[used], expression.where);
    return *place;
  }
  const std::string name = Join(parts, ".");
  if (frame_.outer != nullptr) {
    const std::optional<Symbol> symbol = frame_.outer->Variable({parts, expression.where});
    if (!symbol) throw Refusal{};
    return {{KindOf(symbol->type), {Bank::kMemory, symbol->slot}, expression.where},
            std::nullopt,
            name,
            "an input"};
  }
  std::vector<std::string> known;
  for (const FrameVariable& variable : frame_.variables) known.push_back(variable.name);
  for (const Place& temporary : temporaries_) known.push_back(temporary.name);
  throw Refusal{expression.where, fmt::format("unknown variable '{}'{}", name, Suggest(name, known))};
}

Place ExpressionCompiler::LocateElement(const Expression& expression) {
  Place place = Locate(expression.operands[0]);
  const DataType array = place.variable.type;
  if (array.kind != Kind::kArray) {
    throw Refusal{expression.where, fmt::format("'{}' is {}, not an array", place.name, array.Name())};
  }
  const Shape& shape = *array.shape;
  const Operand index = Evaluate(expression.operands[1]);
  if (!IsWhole(index.kind())) {
    throw Refusal{index.where, fmt::format("an index is a whole number, but this is {}", Describe(index))};
  }
  const std::array<Value, 2> bounds{Value{shape.low}, Value{shape.count}};
  const std::int64_t number = index.constant() ? emitter_.ValueOf(index).bits : shape.low;
  if (number < shape.low || number > shape.low + (shape.count - 1)) {
    throw Refusal{index.where,
                  fmt::format("the index {} is outside '{}', which is {}", number, place.name, array.Name())};
  }
  const Operand offset =
      emitter_.Compute({.op = Op::kIndex, .n = shape.element.size()}, Kind::kLint, index.where, index,
                       emitter_.Constant(Kind::kLint, bounds, index.where));
  if (offset.constant()) {
    place.variable.at.slot += static_cast<Index>(emitter_.ValueOf(offset).bits);
  } else {
    place.offset =
        place.offset ? emitter_.Compute({Op::kAdd}, Kind::kLint, index.where, *place.offset, offset) : offset;
  }
  place.variable.type = shape.element;
  place.name += "[...]";
  return place;
}

Place ExpressionCompiler::Locate(const Expression& expression) {
  if (expression.form == Expression::Form::kName) return LocateName(expression);
  if (expression.form == Expression::Form::kElement) return LocateElement(expression);
  if (expression.form != Expression::Form::kMember) throw Refusal{expression.start, "expected a variable"};
  return MemberOf(Locate(expression.operands[0]), expression.text, expression.where);
}

Operand ExpressionCompiler::Load(const Place& place) {
  const Operand& variable = place.variable;
  if (!place.offset) return variable;
  const Operand element = emitter_.Temporary(variable.type, variable.where);
  const Index size = variable.type.size();
  emitter_.Emit({.op = Op::kLoad, .n = size, .result = element.at, .a = variable.at, .b = place.offset->at},
                variable.where, size);
  return element;
}

void ExpressionCompiler::Store(const Place& place, const Operand& value) {
  const Operand& variable = place.variable;
  if (!place.read_only.empty()) {
    throw Refusal{variable.where,
                  fmt::format("'{}' is {}, and cannot be assigned to", place.name, place.read_only)};
  }
  if (IsText(value.kind()) && value.constant() && emitter_.ValueOf(value).bits > variable.type.capacity) {
    throw Refusal{value.where, fmt::format("'{}' is {}, which cannot hold {} characters", place.name,
                                           variable.type.Name(), emitter_.ValueOf(value).bits)};
  }
  if (!place.offset) return emitter_.MoveResult(variable.at, variable.type, value);
  const Operand checked = emitter_.Temporary(variable.type, value.where);
  emitter_.MoveResult(checked.at, variable.type, value);
  const Index size = variable.type.size();
  emitter_.Emit({.op = Op::kStore, .n = size, .result = variable.at, .a = checked.at, .b = place.offset->at},
                variable.where, size);
}

Operand ExpressionCompiler::LoadPart(const Expression& expression) {
  const Operand whole = Evaluate(expression.operands[0]);
  const Operand shift = emitter_.Constant(Kind::kLint, {PartShift(expression, whole)}, expression.where);
  const Kind kind = expression.literal.kind;
  const Operand shifted =
      emitter_.Call(routine::Shift, routine::kShiftRight, Kind::kLword, expression.where, whole, shift);
  return emitter_.Compute({Op::kAnd}, kind, expression.where, shifted,
                          emitter_.Constant(kind, {Wrap(kind, ~std::uint64_t{0})}, expression.where));
}

void ExpressionCompiler::AssignPart(const Expression& target, const Expression& value) {
  const Place place = Locate(target.operands[0]);
  const Operand whole = Load(place);
  const Location where = target.where;
  const std::int64_t shift = PartShift(target, whole);
  const std::uint64_t mask = static_cast<std::uint64_t>(Wrap(target.literal.kind, ~std::uint64_t{0}))
                             << shift;
  const Operand part =
      Evaluate(value, target.literal.kind, fmt::format("'{}.{}'", place.name, target.spelled));
  const Operand placed = emitter_.Call(routine::Shift, routine::kShiftLeft, whole.type, where, part,
                                       emitter_.Constant(Kind::kLint, {shift}, where));
  const Operand kept = emitter_.Compute({Op::kAnd}, whole.type, where, whole,
                                        emitter_.Constant(whole.kind(), {Wrap(whole.kind(), ~mask)}, where));
  Store(place, emitter_.Compute({Op::kOr}, whole.type, where, kept, placed));
}

void ExpressionCompiler::Assign(const Expression& target, const Expression& value) {
  if (target.form == Expression::Form::kPart) return AssignPart(target, value);
  Place place;
  if (Attempt([&] { place = Locate(target); })) return Assign(place, value);
  if (value.form != Expression::Form::kList && value.form != Expression::Form::kStructure) Evaluate(value);
}

void ExpressionCompiler::Assign(const Place& target, const Expression& value) {
  const DataType& type = target.variable.type;
  const std::string subject = fmt::format("'{}'", target.name);
  if (!target.converts || !IsScalar(type.kind)) return Store(target, Evaluate(value, type, subject));
  const Operand result = Evaluate(value);
  const bool numbers = IsNumber(result.kind()) && IsNumber(type.kind);
  Store(target, numbers ? Convert(emitter_, result, type.kind, result.where)
                        : Widen(emitter_, result, type, subject));
}

}  // namespace takt::st
