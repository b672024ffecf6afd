#pragma once

#include <string_view>

#include "core/parsed.h"
#include "core/st/syntax.h"

namespace takt::st {

// `1_000`, `16#FF`, `2.5e-3` or `10ms`.
Parsed<Literal> ParseNumberLiteral(std::string_view text);

// A string with its quotes, and `$` escapes between them.
Parsed<Literal> ParseStringLiteral(std::string_view text);

// The type that `prefix#` announces.
std::optional<Kind> LiteralKind(std::string_view prefix);

// What follows `TYPE#`.
Parsed<Literal> ParseTypedLiteral(Kind kind, std::string_view text);

}  // namespace takt::st
