#include "core/st/expression_parser.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

namespace takt::st {
namespace {

constexpr unsigned kMaxNesting = 64;
constexpr unsigned kMaxHeight = 256;

struct BinaryOperator {
  std::string_view symbol;
  std::string_view function;
  int level;  // a higher one binds tighter
};

constexpr int kPowerLevel = 8;
constexpr std::array<BinaryOperator, 16> kBinaryOperators{{{"OR", "OR", 1},
                                                           {"XOR", "XOR", 2},
                                                           {"AND", "AND", 3},
                                                           {"&", "AND", 3},
                                                           {"=", "EQ", 4},
                                                           {"<>", "NE", 4},
                                                           {"<", "LT", 5},
                                                           {">", "GT", 5},
                                                           {"<=", "LE", 5},
                                                           {">=", "GE", 5},
                                                           {"+", "ADD", 6},
                                                           {"-", "SUB", 6},
                                                           {"*", "MUL", 7},
                                                           {"/", "DIV", 7},
                                                           {"MOD", "MOD", 7},
                                                           {"**", "EXPT", kPowerLevel}}};

Expression Node(Expression::Form form, const Token& token, std::string_view text = {}) {
  return {.form = form,
          .start = token.where,
          .where = token.where,
          .text = std::string(text),
          .spelled = token.text};
}

void Adopt(Expression& parent, Expression child) {
  parent.height = std::max(parent.height, child.height + 1);
  if (parent.height > kMaxHeight) {
    throw Refusal{parent.where,
                  fmt::format("this expression chains more than {} operations: split it", kMaxHeight)};
  }
  parent.start = std::min(parent.start, child.start);
  parent.operands.push_back(std::move(child));
}

// Makes `inner` the first operand of `outer`, which takes its place.
void Enclose(Expression& inner, Expression outer) {
  Adopt(outer, std::move(inner));
  inner = std::move(outer);
}

}  // namespace

ExpressionParser::Nesting::Nesting(ExpressionParser& parser) : depth_(parser.depth_) {
  if (depth_ == kMaxNesting) {
    throw Refusal{parser.Peek().where,
                  fmt::format("this is nested more than {} deep: split it", kMaxNesting)};
  }
  ++depth_;
}

ExpressionParser::ExpressionParser(const SourceText& source, bool among_statements)
    : tokens_(Tokenize(source)), among_statements_(among_statements) {}

const Token& ExpressionParser::Peek(std::size_t ahead) const {
  return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
}

const Token& ExpressionParser::Take() {
  const Token& token = Peek();
  ++next_;
  return token;
}

bool ExpressionParser::Accept(std::string_view what) {
  if (!Peek().Is(what)) return false;
  ++next_;
  return true;
}

void ExpressionParser::Expect(std::string_view what) {
  if (!Accept(what)) Unexpected(fmt::format("'{}'", what));
}

void ExpressionParser::ExpectEnd(std::string_view what) const {
  if (Peek().form != Token::Form::kEnd) Unexpected(what);
}

void ExpressionParser::Unexpected(std::string_view wanted) const {
  const Token& token = Peek();
  if (token.form == Token::Form::kError) throw Refusal{token.where, token.text};
  if (token.form == Token::Form::kEnd) {
    throw Refusal{token.where, fmt::format("expected {}, but the text ends here", wanted)};
  }
  throw Refusal{token.where, fmt::format("expected {}, not '{}'", wanted, token.text)};
}

const Token& ExpressionParser::TakeName(std::string_view what) {
  const Token& token = Peek();
  if (token.form != Token::Form::kWord ||
      (among_statements_ ? IsKeyword(token.text) : IsReserved(token.text))) {
    Unexpected(what);
  }
  return Take();
}

Expression ExpressionParser::Parse() {
  const Nesting nesting(*this);
  return ParseBinary(1);
}

Expression ExpressionParser::ParseRange() {
  Expression range = Parse();
  if (Peek().Is("..")) {
    Enclose(range, Node(Expression::Form::kRange, Take()));
    Adopt(range, Parse());
  }
  return range;
}

Expression ExpressionParser::ParseBinary(int level) {
  const bool negated = Peek().Is("-");
  Expression left = ParseUnary();
  // The second edition of the standard reads this as -(a ** b), the third as (-a) ** b.
  if (negated && Peek().Is("**")) {
    throw Refusal{left.start, "controllers disagree on -a ** b: write -(a ** b) or (-a) ** b"};
  }
  for (;;) {
    const auto* found =
        std::ranges::find_if(kBinaryOperators, [&](const BinaryOperator& o) { return Peek().Is(o.symbol); });
    if (found == kBinaryOperators.end() || found->level < level) return left;
    Enclose(left, Node(Expression::Form::kCall, Take(), found->function));
    Adopt(left, ParseBinary(found->level + 1));
  }
}

Expression ExpressionParser::ParseUnary() {
  if (!Peek().Is("-") && !Peek().Is("+") && !Peek().Is("NOT")) return ParsePostfix();
  const Nesting nesting(*this);
  const Token& token = Take();
  Expression call = Node(Expression::Form::kCall, token, Uppercase(token.text));
  Adopt(call, ParseUnary());
  return call;
}

Expression ExpressionParser::ParsePostfix() {
  Expression operand = ParsePrimary();
  while (operand.form != Expression::Form::kLiteral) {
    if (Peek().Is("[")) {
      do {
        Enclose(operand, Node(Expression::Form::kElement, Take()));
        Adopt(operand, Parse());
      } while (Peek().Is(","));
      Expect("]");
    } else if (!Accept(".")) {
      break;
    } else if (Peek().form == Token::Form::kPart) {
      Enclose(operand, Node(Expression::Form::kPart, Peek()));
      operand.literal = Take().literal;
    } else if (Peek().form != Token::Form::kWord) {
      Unexpected("a name after the dot");
    } else if (operand.form == Expression::Form::kName) {
      operand.parts.push_back(Take().text);
    } else {
      const Token& member = Take();
      Enclose(operand, Node(Expression::Form::kMember, member, member.text));
    }
  }
  return operand;
}

Expression ExpressionParser::ParsePrimary() {
  if (Peek().form == Token::Form::kLiteral) {
    Expression literal = Node(Expression::Form::kLiteral, Peek());
    literal.literal = Take().literal;
    return literal;
  }
  if (Peek().Is("[")) return ParseList();
  if (!Peek().Is("(")) return ParseWord();
  if (Peek(2).Is(":=")) {
    Expression structure = Node(Expression::Form::kStructure, Peek());
    ParseArguments(structure);
    return structure;
  }
  const Location open = Take().where;
  Expression inner = Parse();
  inner.start = open;
  if (!Accept(")")) Unexpected("an operator or ')'");
  return inner;
}

Expression ExpressionParser::ParseWord() {
  const Token& token = Peek();
  if (token.Is("TRUE") || token.Is("FALSE")) {
    Expression literal = Node(Expression::Form::kLiteral, Take());
    literal.literal = {.kind = Kind::kBool, .value = Value::Bool(token.Is("TRUE"))};
    return literal;
  }
  if (token.form == Token::Form::kWord && Peek(1).Is("(")) {
    Expression call = Node(Expression::Form::kCall, Take(), Uppercase(token.text));
    ParseArguments(call);
    return call;
  }
  Expression name = Node(Expression::Form::kName, TakeName("a value"));
  name.parts = {token.text};
  return name;
}

Expression ExpressionParser::ParseList() {
  Expression list = Node(Expression::Form::kList, Take());
  do {
    Expression element = Parse();
    if (element.form == Expression::Form::kLiteral && Peek().Is("(")) {
      Enclose(element, Node(Expression::Form::kRepeat, Take()));
      Adopt(element, Parse());
      Expect(")");
    }
    Adopt(list, std::move(element));
  } while (Accept(","));
  if (!Accept("]")) Unexpected("',' or ']'");
  return list;
}

void ExpressionParser::ParseArguments(Expression& call) {
  Expect("(");
  if (Accept(")")) return;
  do {
    std::string label;
    if (Peek().form == Token::Form::kWord && Peek(1).Is(":=")) {
      label = Take().text;
      Take();
    }
    Adopt(call, Parse());
    call.operands.back().label = std::move(label);
  } while (Accept(","));
  if (!Accept(")")) Unexpected("',' or ')'");
}

Expression ParseExpression(const SourceText& source) {
  ExpressionParser parser(source, false);
  Expression expression = parser.Parse();
  parser.ExpectEnd("an operator or the end of the expression");
  return expression;
}

}  // namespace takt::st
