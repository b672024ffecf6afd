#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/diagnostics.h"
#include "core/st/syntax.h"

namespace takt::st {

struct Token {
  // kPart is `%X3` or `3` after a dot. kError holds its message in `text`.
  enum class Form : std::uint8_t { kWord, kLiteral, kPart, kSymbol, kError, kEnd };

  Form form = Form::kEnd;
  Location where;
  std::string text;
  Literal literal;

  // Whether this is the symbol or, in any letter case, the word.
  bool Is(std::string_view what) const {
    return (form == Form::kWord || form == Form::kSymbol) && SameName(text, what);
  }
};

// Ends with a kEnd token, and goes on after errors.
std::vector<Token> Tokenize(const SourceText& source);

// Whether `word`, in any letter case, is an operator or a literal, which a dotted name cannot
// begin with. Names of functions and types are free, and any word may follow a dot.
bool IsReserved(std::string_view word);

// Whether `word` is reserved within statements, which is more than within an expression on its own.
bool IsKeyword(std::string_view word);

}  // namespace takt::st
