#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/st/typing.h"

namespace takt::st {

struct Function {
  std::string_view name;
  // Their names, with a space between. After "..." any number may follow, named by counting on.
  std::string_view parameters;
  // Checks the arguments' types and emits the code. Null for SEL and MUX, which compute only one argument.
  Operand (*compile)(Emitter&, Site&);

  bool extensible() const { return parameters.ends_with("..."); }
  std::vector<std::string> ParameterNames(std::size_t count) const;  // for a call with `count` arguments
};

// A standard function or conversion, by its name in upper case. The signs are "-" and "+".
std::optional<Function> FindFunction(std::string_view name);
std::vector<std::string> FunctionNames();

std::span<const Function> TextFunctions();

// FROM_TO_KIND, TO_KIND, and the forms with TRUNC, BCD and TIME_IN_S.
struct Conversion {
  enum class Way : std::uint8_t { kPlain, kTruncate, kFromBcd, kToBcd };

  std::optional<Kind> from;
  Kind to = Kind::kLint;
  Way way = Way::kPlain;
  Index unit = kMillisecond;
};
std::optional<Conversion> ParseConversion(std::string_view name);
Operand CompileConversion(Emitter& emitter, Site& site);

// Throws unless `test` holds for the argument's kind. `wanted` is what the function takes: "numbers".
void Require(const Site& site, const Operand& argument, bool (*test)(Kind), std::string_view wanted);

// Two operands of one type.
Operand Compare(Emitter& emitter, Index order, Location where, const Operand& a, const Operand& b);

}  // namespace takt::st
