#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/fault.h"
#include "core/st/data_type.h"

namespace takt::st {

// Scratch slots are on the evaluator's stack, so intermediate results never enlarge an actor's state.
enum class Bank : std::uint8_t { kConstant, kMemory, kScratch };
inline constexpr Index kScratchSize = 4096;

struct Address {
  Bank bank = Bank::kConstant;
  Index slot = 0;

  friend constexpr bool operator==(Address, Address) = default;
};

// What a routine works on.
struct Arguments {
  Value* result;
  const Value* a;
  const Value* b;
  const Value* c;
  Kind kind;  // of the result
  Kind from;  // of a
  Index n;
};

// An operation too rare or too long for an opcode. It leaves a scalar result alone when it fails.
using Routine = FaultKind (*)(const Arguments&) noexcept;

enum class Op : std::uint8_t {
  kMove,
  kMoveReal,
  kAdd,
  kSubtract,
  kMultiply,
  kAddReal,
  kSubtractReal,
  kMultiplyReal,
  kDivideReal,
  kAnd,
  kOr,
  kXor,
  kCompare,  // true if the order of a and b is among the bits of n
  kCompareUnsigned,
  kCompareReal,
  kIndex,       // (a - b[0]) * n, where a must be one of the b[1] numbers from b[0]
  kLoad,        // n slots from a + b
  kStore,       // n slots from a to result + b
  kJump,        // to instruction n
  kJumpIf,      // a
  kJumpUnless,  // a
  kLoop,        // jumps back if a, and charges b steps to the budget
  kCall,
};

inline constexpr Index kLess = 1;
inline constexpr Index kEqual = 2;
inline constexpr Index kGreater = 4;

template <typename T>
constexpr Value Ordered(const T& a, const T& b, Index wanted) {
  return Value::Bool((((a < b ? kLess : 0) | (a == b ? kEqual : 0) | (a > b ? kGreater : 0)) & wanted) != 0);
}

struct Instruction {
  Op op = Op::kCall;
  Kind kind = Kind::kLint;
  Kind from = Kind::kLint;
  Index n = 0;
  Address result;
  Address a;
  Address b;
  Address c;
  Routine routine = nullptr;
};

struct Code {
  std::vector<Instruction> instructions;
  std::vector<Location> places;                          // of each instruction
  std::vector<Value> constants = std::vector<Value>(1);  // the first is zero
  std::int64_t budget = 0;                               // steps that the loops of one run may take
  std::int64_t length = 0;                               // in steps, with each loop counted once
  std::optional<std::uint64_t> max_steps;
};

// Real-time. Takes the steps of its loops from `budget`.
Fault Execute(const Code& code, Value* memory, std::int64_t& budget) noexcept;

// Rounds to `kind` and stores a finite result.
inline FaultKind StoreReal(Kind kind, double value, Value& result) noexcept {
  if (kind == Kind::kReal) value = static_cast<float>(value);
  if (!std::isfinite(value)) return FaultKind::kNotFinite;
  result = Value::Real(value);
  return FaultKind::kNone;
}

}  // namespace takt::st
