#pragma once

#include <string_view>

#include "core/st/code.h"

// The numeric operations that have no opcode. All are real-time.
namespace takt::st::routine {

FaultKind Divide(const Arguments& x) noexcept;  // towards zero
FaultKind Modulo(const Arguments& x) noexcept;  // with the sign of a
FaultKind Negate(const Arguments& x) noexcept;
FaultKind Absolute(const Arguments& x) noexcept;
FaultKind Extreme(const Arguments& x) noexcept;  // a if its order to b is n, else b

enum Shifts : Index { kShiftLeft, kShiftRight, kRotateLeft, kRotateRight };
FaultKind Shift(const Arguments& x) noexcept;  // a by b, in the way n

// Times and dates do not wrap. In the last two, a is the number and b the time.
FaultKind AddTime(const Arguments& x) noexcept;
FaultKind SubtractTime(const Arguments& x) noexcept;
FaultKind MultiplyTime(const Arguments& x) noexcept;
FaultKind DivideTime(const Arguments& x) noexcept;

// Between scalar types. A time counts units of n nanoseconds.
FaultKind Convert(const Arguments& x) noexcept;
FaultKind Narrow(const Arguments& x) noexcept;  // an integer, which must keep its value
FaultKind FromBcd(const Arguments& x) noexcept;
FaultKind ToBcd(const Arguments& x) noexcept;

// Whether a FOR loop from a to b by c makes a first pass, and whether it makes another after a.
FaultKind LoopBegins(const Arguments& x) noexcept;
FaultKind LoopGoesOn(const Arguments& x) noexcept;

// The function n of a, or of a and b.
FaultKind Mathematical(const Arguments& x) noexcept;
std::optional<Index> FindMathematical(std::string_view name);

}  // namespace takt::st::routine
