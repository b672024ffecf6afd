#include "core/st/routines.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace takt::st::routine {
namespace {

std::uint64_t Unsigned(const Value* value) { return static_cast<std::uint64_t>(value->bits); }

// Whether 64 bits of `kind` are read with a sign.
bool HasSign(Kind kind) { return kind != Kind::kUlint && kind != Kind::kLword; }

double AsDouble(Kind kind, const Value* value) {
  if (IsFloating(kind)) return value->real();
  return HasSign(kind) ? static_cast<double>(value->bits) : static_cast<double>(Unsigned(value));
}

FaultKind StoreBits(const Arguments& x, std::uint64_t bits) {
  x.result->bits = Wrap(x.kind, bits);
  return FaultKind::kNone;
}

// To the nearest integer, and to the even one from half-way. Processors differ in what an overflowing cast
// gives, so the range is tested first.
FaultKind StoreRounded(const Arguments& x, double value) {
  if (std::isnan(value)) return FaultKind::kNotFinite;
  const double whole = std::nearbyint(value);
  const bool sign = IsSigned(x.kind) || !HasBits(x.kind);
  const double limit = std::ldexp(1.0, static_cast<int>(Width(x.kind)) - (sign ? 1 : 0));
  if (whole >= limit || whole < (sign ? -limit : 0)) return FaultKind::kOutOfRange;
  x.result->bits =
      sign ? static_cast<std::int64_t>(whole) : static_cast<std::int64_t>(static_cast<std::uint64_t>(whole));
  return FaultKind::kNone;
}

FaultKind StoreTime(const Arguments& x, bool overflowed, std::int64_t nanos) {
  if (overflowed) return FaultKind::kOutOfRange;
  x.result->bits = x.kind == Kind::kTimeOfDay ? (nanos % kNanosPerDay + kNanosPerDay) % kNanosPerDay : nanos;
  return FaultKind::kNone;
}

FaultKind ScaleTime(const Arguments& x, std::int64_t nanos) {
  if (IsFloating(x.from)) {
    if (!std::isfinite(x.a->real())) return FaultKind::kNotFinite;
    return StoreRounded(x, x.a->real() * static_cast<double>(nanos));
  }
  std::int64_t product = 0;
  const bool overflowed = __builtin_mul_overflow(x.a->bits, nanos, &product);
  return StoreTime(x, overflowed || (!HasSign(x.from) && x.a->bits < 0), product);
}

FaultKind ConvertReal(const Arguments& x) {
  const double value = x.a->real();
  if (!std::isfinite(value)) return FaultKind::kNotFinite;
  if (IsFloating(x.kind)) return StoreReal(x.kind, value, *x.result);
  if (x.kind == Kind::kBool) return StoreBits(x, value != 0 ? 1 : 0);
  if (x.from == Kind::kReal && x.kind == Kind::kDword) {
    return StoreBits(x, std::bit_cast<std::uint32_t>(static_cast<float>(value)));
  }
  if (x.from == Kind::kLreal && x.kind == Kind::kLword) return StoreBits(x, Unsigned(x.a));
  return StoreRounded(x, value);
}

FaultKind ConvertBits(const Arguments& x) {
  if (x.from == Kind::kDword && x.kind == Kind::kReal) {
    return StoreReal(x.kind, std::bit_cast<float>(static_cast<std::uint32_t>(x.a->bits)), *x.result);
  }
  if (x.from == Kind::kLword && x.kind == Kind::kLreal) return StoreReal(x.kind, x.a->real(), *x.result);
  if (IsFloating(x.kind)) return StoreReal(x.kind, AsDouble(x.from, x.a), *x.result);
  if (x.kind == Kind::kBool) return StoreBits(x, x.a->boolean() ? 1 : 0);
  if (IsWhole(x.from) && IsWhole(x.kind) && Width(x.kind) < Width(x.from)) return Narrow(x);
  return StoreBits(x, Unsigned(x.a));
}

FaultKind ConvertTime(const Arguments& x) {
  const std::int64_t nanos = x.a->bits;
  if (x.kind == Kind::kDate) {
    std::int64_t midnight = 0;
    const bool overflowed =
        __builtin_sub_overflow(nanos, (nanos % kNanosPerDay + kNanosPerDay) % kNanosPerDay, &midnight);
    return StoreTime(x, overflowed, midnight);
  }
  if (IsFloating(x.kind)) return StoreReal(x.kind, static_cast<double>(nanos) / x.n, *x.result);
  if (!HasBits(x.kind)) return StoreTime(x, false, nanos);
  if (x.kind == Kind::kBool) return StoreBits(x, nanos != 0 ? 1 : 0);
  const std::int64_t count = nanos / std::int64_t{x.n};
  return Fits(Kind::kLint, count, x.kind) ? StoreBits(x, static_cast<std::uint64_t>(count))
                                          : FaultKind::kOutOfRange;
}

}  // namespace

FaultKind Divide(const Arguments& x) noexcept {
  if (x.b->bits == 0) return FaultKind::kDivisionByZero;
  if (!HasSign(x.kind)) return StoreBits(x, Unsigned(x.a) / Unsigned(x.b));
  // The processor traps on the least integer divided by -1.
  return StoreBits(x,
                   x.b->bits == -1 ? 0 - Unsigned(x.a) : static_cast<std::uint64_t>(x.a->bits / x.b->bits));
}

FaultKind Modulo(const Arguments& x) noexcept {
  if (IsFloating(x.kind)) {
    if (!std::isfinite(x.b->real())) return FaultKind::kNotFinite;
    if (x.b->real() == 0) return FaultKind::kDivisionByZero;
    return StoreReal(x.kind, std::fmod(x.a->real(), x.b->real()), *x.result);
  }
  if (x.b->bits == 0) return FaultKind::kDivisionByZero;
  if (!HasSign(x.kind)) return StoreBits(x, Unsigned(x.a) % Unsigned(x.b));
  return StoreBits(x, x.b->bits == -1 ? 0 : static_cast<std::uint64_t>(x.a->bits % x.b->bits));
}

FaultKind Negate(const Arguments& x) noexcept {
  // Subtracting keeps a zero positive, so that no "-0" reaches an output.
  if (IsFloating(x.kind)) return StoreReal(x.kind, 0.0 - x.a->real(), *x.result);
  if (x.kind == Kind::kTime && x.a->time() == Duration::min()) return FaultKind::kOutOfRange;
  return StoreBits(x, 0 - Unsigned(x.a));
}

FaultKind Absolute(const Arguments& x) noexcept {
  if (IsFloating(x.kind)) return StoreReal(x.kind, std::abs(x.a->real()), *x.result);
  return HasSign(x.kind) && x.a->bits < 0 ? Negate(x) : StoreBits(x, Unsigned(x.a));
}

FaultKind Extreme(const Arguments& x) noexcept {
  Value first =
      HasSign(x.kind) ? Ordered(x.a->bits, x.b->bits, x.n) : Ordered(Unsigned(x.a), Unsigned(x.b), x.n);
  if (IsFloating(x.kind)) {
    if (!std::isfinite(x.a->real()) || !std::isfinite(x.b->real())) return FaultKind::kNotFinite;
    first = Ordered(x.a->real(), x.b->real(), x.n);
  }
  *x.result = first.boolean() ? *x.a : *x.b;
  return FaultKind::kNone;
}

FaultKind Shift(const Arguments& x) noexcept {
  if (x.b->bits < 0) return FaultKind::kOutOfRange;
  const unsigned width = Width(x.kind);
  const std::uint64_t bits = Unsigned(x.a) << (64 - width) >> (64 - width);
  const std::uint64_t count = Unsigned(x.b);
  if (x.n == kShiftLeft) return StoreBits(x, count < width ? bits << count : 0);
  if (x.n == kShiftRight) return StoreBits(x, count < width ? bits >> count : 0);
  const std::uint64_t left = (x.n == kRotateLeft ? count : width - count % width) % width;
  return StoreBits(x, left == 0 ? bits : bits << left | bits >> (width - left));
}

FaultKind AddTime(const Arguments& x) noexcept {
  std::int64_t sum = 0;
  const bool overflowed = __builtin_add_overflow(x.a->bits, x.b->bits, &sum);
  return StoreTime(x, overflowed, sum);
}

FaultKind SubtractTime(const Arguments& x) noexcept {
  std::int64_t difference = 0;
  const bool overflowed = __builtin_sub_overflow(x.a->bits, x.b->bits, &difference);
  return StoreTime(x, overflowed, difference);
}

FaultKind MultiplyTime(const Arguments& x) noexcept { return ScaleTime(x, x.b->bits); }

FaultKind DivideTime(const Arguments& x) noexcept {
  const double divisor = AsDouble(x.from, x.a);
  if (!std::isfinite(divisor)) return FaultKind::kNotFinite;
  if (divisor == 0) return FaultKind::kDivisionByZero;
  if (IsFloating(x.from)) return StoreRounded(x, static_cast<double>(x.b->bits) / divisor);
  if (divisor == -1) return ScaleTime(x, x.b->bits);
  return StoreTime(x, false, HasSign(x.from) || x.a->bits > 0 ? x.b->bits / x.a->bits : 0);
}

FaultKind Convert(const Arguments& x) noexcept {
  if (x.from >= Kind::kTime) return ConvertTime(x);
  if (x.kind >= Kind::kTime) return ScaleTime(x, x.n);
  return IsFloating(x.from) ? ConvertReal(x) : ConvertBits(x);
}

FaultKind Narrow(const Arguments& x) noexcept {
  return Fits(x.from, x.a->bits, x.kind) ? StoreBits(x, Unsigned(x.a)) : FaultKind::kOutOfRange;
}

FaultKind FromBcd(const Arguments& x) noexcept {
  std::uint64_t number = 0;
  for (int shift = 60; shift >= 0; shift -= 4) {
    const std::uint64_t digit = Unsigned(x.a) >> shift & 0xFU;
    if (digit > 9) return FaultKind::kOutOfRange;
    number = number * 10 + digit;
  }
  return Fits(Kind::kUlint, static_cast<std::int64_t>(number), x.kind) ? StoreBits(x, number)
                                                                       : FaultKind::kOutOfRange;
}

FaultKind ToBcd(const Arguments& x) noexcept {
  std::uint64_t rest = Unsigned(x.a);
  std::uint64_t digits = 0;
  for (unsigned shift = 0; shift < Width(x.kind); shift += 4, rest /= 10) digits |= rest % 10 << shift;
  return rest == 0 ? StoreBits(x, digits) : FaultKind::kOutOfRange;
}

FaultKind LoopBegins(const Arguments& x) noexcept {
  if (x.c->bits == 0) return FaultKind::kOutOfRange;
  const Index order = kEqual | (x.c->bits > 0 ? kLess : kGreater);
  *x.result =
      HasSign(x.from) ? Ordered(x.a->bits, x.b->bits, order) : Ordered(Unsigned(x.a), Unsigned(x.b), order);
  return FaultKind::kNone;
}

// Compares the distance left with the step, so that a loop up to the type's limit ends.
FaultKind LoopGoesOn(const Arguments& x) noexcept {
  const std::uint64_t distance = Unsigned(x.b) - Unsigned(x.a);
  *x.result = Value::Bool(x.c->bits > 0 ? distance >= Unsigned(x.c) : 0 - distance >= 0 - Unsigned(x.c));
  return FaultKind::kNone;
}

}  // namespace takt::st::routine
