#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/st/code.h"
#include "core/st/syntax.h"

namespace takt::st {

// Where the value of an expression is once its code has run.
struct Operand {
  DataType type;
  Address at;
  Location where;
  // Made of plain numbers. It is computed as lint or lreal, and takes the type of what it meets.
  bool untyped = false;
  bool truncated = false;     // an untyped division that dropped a remainder, as 1 / 2 does
  bool complemented = false;  // NOT of a plain number, whose leading ones may be cut off

  Kind kind() const { return type.kind; }
  bool constant() const { return at.bank == Bank::kConstant; }
};

// Appends instructions to a Code, hands out scratch slots, and computes at once what is constant.
class Emitter {
 public:
  Operand Constant(const DataType& type, std::span<const Value> slots, Location where);
  Operand Constant(Kind kind, Value value, Location where) { return Constant(kind, {&value, 1}, where); }
  std::span<const Value> Slots(const Operand& constant) const;
  Value ValueOf(const Operand& constant) const { return Slots(constant).front(); }

  Operand Temporary(const DataType& type, Location where);
  Index scratch_mark() const { return scratch_; }
  void ReleaseScratch(Index mark) { scratch_ = mark; }

  // Completes `instruction` with its operands and a new result. Throws if constant operands give a fault.
  Operand Compute(Instruction instruction, const DataType& type, Location where, const Operand& a,
                  const Operand& b = {}, const Operand& c = {});
  Operand Call(Routine routine, Index n, const DataType& type, Location where, const Operand& a,
               const Operand& b = {}, const Operand& c = {});
  // `value` has the type `type`, but for the capacity of a string.
  void Move(Address target, const DataType& type, const Operand& value);
  // The same, for a value that nothing else will read.
  void MoveResult(Address target, const DataType& type, const Operand& value);
  void Emit(const Instruction& instruction, Location where, std::uint64_t steps = 1);

  // A jump forward is emitted first, and landed when the code has reached its target.
  std::size_t Jump(Op op = Op::kJump, const Operand& condition = {});
  void Land(std::size_t jump);
  void Land(const std::vector<std::size_t>& jumps);

  struct LoopHead {
    Index instruction;
    std::uint64_t steps;
    std::uint64_t max_steps;
  };
  LoopHead BeginLoop();
  // Jumps back while `again`. `passes` is their greatest number, if it is known.
  void EndLoop(const LoopHead& head, const Operand& again, std::optional<std::uint64_t> passes,
               Location where);

  Code Finish(std::int64_t budget);

 private:
  Operand Fold(Instruction instruction, const DataType& type, Location where);

  Code code_;
  Index scratch_ = 0;
  std::size_t fresh_result_ = 0;  // how many instructions there were just after the last Compute
  std::uint64_t steps_ = 0;       // with each loop counted once
  std::uint64_t max_steps_ = 0;   // with each loop counted in full
  bool bounded_ = true;
};

}  // namespace takt::st
