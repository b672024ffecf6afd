#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/st/emitter.h"

namespace takt::st {

// A use of a function or an operator, with its arguments computed.
struct Site {
  std::string_view name;     // the function's, in upper case
  std::string_view spelled;  // as it was written
  Location where;
  std::vector<Operand> arguments;
};

// "lreal", or for a plain number "a whole number".
std::string Describe(const Operand& operand);

// Converts implicitly, which never changes a value but for the rounding of a plain number. Otherwise throws
// an error about `subject` that names both types and the remedy.
Operand Widen(Emitter& emitter, const Operand& value, const DataType& type, std::string_view subject);

// The narrowest type that all of the site's arguments widen to, as an operand without an address.
Operand CommonType(Emitter& emitter, const Site& site);
// Widens all of the site's arguments to that type.
void Unify(Emitter& emitter, Site& site);

// Converts as FROM_TO_KIND does. A time counts units of `unit` nanoseconds.
inline constexpr Index kMillisecond = 1'000'000;
bool Converts(Kind from, Kind to);
Operand Convert(Emitter& emitter, const Operand& value, Kind to, Location where, Index unit = kMillisecond);

}  // namespace takt::st
