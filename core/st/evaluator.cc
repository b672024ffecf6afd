#include <array>
#include <cstring>

#include "core/st/code.h"

namespace takt::st {
namespace {

// Left uninitialised, since compiled code writes each scratch slot before it reads it.
union Scratch {
  Scratch() {}  // NOLINT(modernize-use-equals-default): the default would be deleted
  std::array<Value, kScratchSize> slots;
};

// A sum, difference or product is not finite if an operand is not. All else must look at its operands.
FaultKind DivideReals(Kind kind, double a, double b, Value& result) noexcept {
  if (!std::isfinite(a) || !std::isfinite(b)) return FaultKind::kNotFinite;
  return b == 0 ? FaultKind::kDivisionByZero : StoreReal(kind, a / b, result);
}

FaultKind CompareReals(double a, double b, Index wanted, Value& result) noexcept {
  if (!std::isfinite(a) || !std::isfinite(b)) return FaultKind::kNotFinite;
  result = Ordered(a, b, wanted);
  return FaultKind::kNone;
}

std::uint64_t Raw(const Value* value) { return static_cast<std::uint64_t>(value->bits); }

FaultKind OffsetOf(const Instruction& in, const Value* index, const Value* bounds, Value& result) noexcept {
  const std::uint64_t element = Raw(index) - Raw(bounds);
  if (element >= Raw(bounds + 1) || !Fits(in.from, index->bits, Kind::kLint)) return FaultKind::kBadIndex;
  result.bits = static_cast<std::int64_t>(element * in.n);
  return FaultKind::kNone;
}

[[gnu::always_inline]] inline FaultKind Perform(const Instruction& in, Value* const* banks, std::size_t& next,
                                                std::int64_t& budget) noexcept {
  Value* result = banks[static_cast<int>(in.result.bank)] + in.result.slot;
  const Value* a = banks[static_cast<int>(in.a.bank)] + in.a.slot;
  const Value* b = banks[static_cast<int>(in.b.bank)] + in.b.slot;
  switch (in.op) {
    case Op::kMove:
      *result = *a;
      break;
    case Op::kMoveReal:
      return StoreReal(in.kind, a->real(), *result);
    case Op::kAdd:
      result->bits = Wrap(in.kind, Raw(a) + Raw(b));
      break;
    case Op::kSubtract:
      result->bits = Wrap(in.kind, Raw(a) - Raw(b));
      break;
    case Op::kMultiply:
      result->bits = Wrap(in.kind, Raw(a) * Raw(b));
      break;
    case Op::kAddReal:
      return StoreReal(in.kind, a->real() + b->real(), *result);
    case Op::kSubtractReal:
      return StoreReal(in.kind, a->real() - b->real(), *result);
    case Op::kMultiplyReal:
      return StoreReal(in.kind, a->real() * b->real(), *result);
    case Op::kDivideReal:
      return DivideReals(in.kind, a->real(), b->real(), *result);
    case Op::kAnd:
      result->bits = a->bits & b->bits;
      break;
    case Op::kOr:
      result->bits = a->bits | b->bits;
      break;
    case Op::kXor:
      result->bits = a->bits ^ b->bits;
      break;
    case Op::kCompare:
      *result = Ordered(a->bits, b->bits, in.n);
      break;
    case Op::kCompareUnsigned:
      *result = Ordered(Raw(a), Raw(b), in.n);
      break;
    case Op::kCompareReal:
      return CompareReals(a->real(), b->real(), in.n, *result);
    case Op::kIndex:
      return OffsetOf(in, a, b, *result);
    case Op::kLoad:
      std::memmove(result, a + b->bits, in.n * sizeof(Value));
      break;
    case Op::kStore:
      std::memmove(result + b->bits, a, in.n * sizeof(Value));
      break;
    case Op::kJump:
      next = in.n;
      break;
    case Op::kJumpIf:
      if (a->boolean()) next = in.n;
      break;
    case Op::kJumpUnless:
      if (!a->boolean()) next = in.n;
      break;
    case Op::kLoop:
      if (!a->boolean()) break;
      budget -= b->bits;
      next = in.n;
      return budget < 0 ? FaultKind::kStepBudget : FaultKind::kNone;
    case Op::kCall:
      return in.routine(
          {result, a, b, banks[static_cast<int>(in.c.bank)] + in.c.slot, in.kind, in.from, in.n});
  }
  return FaultKind::kNone;
}

}  // namespace

Fault Execute(const Code& code, Value* memory, std::int64_t& budget) noexcept {
  Scratch scratch;
  // No instruction has its result among the constants.
  const std::array<Value*, 3> banks{const_cast<Value*>(code.constants.data()), memory, scratch.slots.data()};
  const Instruction* instructions = code.instructions.data();
  const std::size_t count = code.instructions.size();
  for (std::size_t next = 0; next < count;) {
    const std::size_t current = next++;
    const FaultKind fault = Perform(instructions[current], banks.data(), next, budget);
    if (fault != FaultKind::kNone) return {fault, code.places[current]};
  }
  return {};
}

}  // namespace takt::st
