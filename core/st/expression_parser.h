#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "core/st/lexer.h"
#include "core/st/syntax.h"

namespace takt::st {

// A cursor over tokens that can read expressions. Throws a Refusal at the first error.
class ExpressionParser {
 public:
  // Bounds the parser's recursion, and with it that of all that walks the tree.
  class Nesting {
   public:
    explicit Nesting(ExpressionParser& parser);
    ~Nesting() { --depth_; }
    Nesting(const Nesting&) = delete;
    Nesting& operator=(const Nesting&) = delete;

   private:
    unsigned& depth_;
  };

  // Among statements their keywords cannot be names.
  ExpressionParser(const SourceText& source, bool among_statements);

  const Token& Peek(std::size_t ahead = 0) const;
  const Token& Take();
  bool Accept(std::string_view what);
  void Expect(std::string_view what);
  void ExpectEnd(std::string_view what) const;
  [[noreturn]] void Unexpected(std::string_view wanted) const;
  const Token& TakeName(std::string_view what);

  Expression Parse();
  Expression ParseRange();  // an expression, or two with `..` between them
  Expression ParsePostfix();

 private:
  Expression ParseBinary(int level);
  Expression ParseUnary();
  Expression ParsePrimary();
  Expression ParseWord();
  Expression ParseList();
  void ParseArguments(Expression& call);

  std::vector<Token> tokens_;
  std::size_t next_ = 0;
  unsigned depth_ = 0;
  bool among_statements_;
};

}  // namespace takt::st
