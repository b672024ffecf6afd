#include "core/st/emitter.h"

#include <fmt/core.h>

#include <utility>

#include "core/load_budget.h"
#include "core/st/text_routines.h"

namespace takt::st {
namespace {

constexpr std::size_t kMaxConstantSlots = 1U << 22U;
constexpr std::uint64_t kMostCountedSteps = std::uint64_t{1} << 40U;

}  // namespace

Operand Emitter::Constant(const DataType& type, std::span<const Value> slots, Location where) {
  if (code_.constants.size() > kMaxConstantSlots) throw Refusal{where, "this code has too many constants"};
  LoadBudget::Charge(slots.size() * LoadBudget::kSlot, where);
  const Address at{Bank::kConstant, static_cast<Index>(code_.constants.size())};
  code_.constants.insert(code_.constants.end(), slots.begin(), slots.end());
  return {type, at, where};
}

std::span<const Value> Emitter::Slots(const Operand& constant) const {
  return std::span(code_.constants).subspan(constant.at.slot, constant.type.size());
}

Operand Emitter::Temporary(const DataType& type, Location where) {
  if (scratch_ + type.size() > kScratchSize) {
    throw Refusal{where,
                  fmt::format("this needs more than {} temporary values: split the statement, and declare "
                              "large arrays as persistent variables",
                              kScratchSize)};
  }
  return {type, {Bank::kScratch, std::exchange(scratch_, scratch_ + type.size())}, where};
}

Operand Emitter::Fold(Instruction instruction, const DataType& type, Location where) {
  instruction.result = {Bank::kMemory, 0};
  Code once{.instructions = {instruction}, .places = {where}, .constants = std::move(code_.constants)};
  std::vector<Value> result(type.size());
  const Fault fault = Execute(once, result.data(), once.budget);
  code_.constants = std::move(once.constants);
  if (fault) throw Refusal{where, fmt::format("this always fails: {}", Describe(fault.kind))};
  return Constant(type, result, where);
}

Operand Emitter::Compute(Instruction instruction, const DataType& type, Location where, const Operand& a,
                         const Operand& b, const Operand& c) {
  instruction.kind = type.kind;
  instruction.from = a.kind();
  instruction.a = a.at;
  instruction.b = b.at;
  instruction.c = c.at;
  if (a.constant() && b.constant() && c.constant()) return Fold(instruction, type, where);
  Operand result = Temporary(type, where);
  instruction.result = result.at;
  Emit(instruction, where, type.size() + (IsText(a.kind()) ? a.type.size() * b.type.size() : 0));
  fresh_result_ = code_.instructions.size();
  return result;
}

Operand Emitter::Call(Routine routine, Index n, const DataType& type, Location where, const Operand& a,
                      const Operand& b, const Operand& c) {
  return Compute({.n = n, .routine = routine}, type, where, a, b, c);
}

void Emitter::Move(Address target, const DataType& type, const Operand& value) {
  Instruction move{.op = IsFloating(type.kind) ? Op::kMoveReal : Op::kMove,
                   .kind = type.kind,
                   .result = target,
                   .a = value.at};
  if (IsText(type.kind)) {
    move = {.n = type.capacity, .result = target, .a = value.at, .routine = routine::AssignText};
  } else if (!IsScalar(type.kind)) {
    move = {.op = Op::kLoad, .n = type.size(), .result = target, .a = value.at};
  }
  Emit(move, value.where, type.size());
}

void Emitter::MoveResult(Address target, const DataType& type, const Operand& value) {
  const bool just_computed = fresh_result_ != 0 && fresh_result_ == code_.instructions.size() &&
                             code_.instructions.back().result == value.at;
  if (!just_computed || !IsScalar(code_.instructions.back().kind)) return Move(target, type, value);
  code_.instructions.back().result = target;
  fresh_result_ = 0;
}

void Emitter::Emit(const Instruction& instruction, Location where, std::uint64_t steps) {
  code_.instructions.push_back(instruction);
  code_.places.push_back(where);
  steps_ += steps;
  max_steps_ += steps;
}

std::size_t Emitter::Jump(Op op, const Operand& condition) {
  Emit({.op = op, .a = condition.at}, condition.where);
  return code_.instructions.size() - 1;
}

void Emitter::Land(std::size_t jump) {
  code_.instructions[jump].n = static_cast<Index>(code_.instructions.size());
  fresh_result_ = 0;
}

void Emitter::Land(const std::vector<std::size_t>& jumps) {
  for (const std::size_t jump : jumps) Land(jump);
}

Emitter::LoopHead Emitter::BeginLoop() {
  fresh_result_ = 0;
  return {static_cast<Index>(code_.instructions.size()), steps_, max_steps_};
}

void Emitter::EndLoop(const LoopHead& head, const Operand& again, std::optional<std::uint64_t> passes,
                      Location where) {
  const Operand charge = Constant(Kind::kLint, {static_cast<std::int64_t>(steps_ + 1 - head.steps)}, where);
  Emit({.op = Op::kLoop, .n = head.instruction, .a = again.at, .b = charge.at}, where);
  const std::uint64_t pass = max_steps_ - head.max_steps;
  bounded_ = bounded_ && passes && *passes <= kMostCountedSteps / pass;
  if (bounded_) max_steps_ = head.max_steps + pass * *passes;
}

Code Emitter::Finish(std::int64_t budget) {
  code_.budget = budget;
  code_.length = static_cast<std::int64_t>(steps_);
  if (bounded_) code_.max_steps = max_steps_;
  return std::move(code_);
}

}  // namespace takt::st
