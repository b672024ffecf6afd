#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/diagnostics.h"
#include "core/st/data_type.h"

namespace takt::st {

// Thrown within the compiler, and caught where it can carry on. An empty message has been reported already.
struct Refusal {
  Location where;
  std::string message;
};

struct Literal {
  Kind kind = Kind::kLint;
  bool untyped = false;  // a plain number, which takes the type of what it meets
  Value value;
  std::u16string text;
};

struct Expression {
  enum class Form : std::uint8_t {
    kLiteral,
    kName,       // parts
    kMember,     // operands[0].text
    kPart,       // operands[0].%X3: `literal` holds the part's kind and number
    kElement,    // operands[0][operands[1]]
    kCall,       // text(operands); an operator is a call of its function
    kRange,      // operands[0]..operands[1]
    kList,       // [operands]
    kRepeat,     // operands[0](operands[1]), in a list
    kStructure,  // (label := operand, ...)
  };

  Form form = Form::kLiteral;
  Location start;       // of the whole expression
  Location where;       // of its operator or name
  std::string text;     // a function's name is in upper case
  std::string spelled;  // a function's name or an operator, as it was written
  std::string label;    // `label := ` before an argument
  std::vector<std::string> parts;
  Literal literal;
  std::vector<Expression> operands;
  unsigned height = 1;
};

struct Statement;

struct Branch {
  std::vector<Expression> tests;  // a condition, or the labels of a case; none for ELSE
  std::vector<Statement> body;
};

struct Statement {
  enum class Form : std::uint8_t { kAssign, kIf, kCase, kFor, kWhile, kRepeat, kExit, kContinue, kReturn };

  Form form = Form::kAssign;
  Location where;
  // Target and value; the selector of a CASE; the variable, start, end and perhaps step of a FOR.
  std::vector<Expression> expressions;
  std::vector<Branch> branches;
};

struct TypeSyntax {
  std::string name;
  Location where;
  std::optional<Expression> capacity;  // STRING[capacity]
  std::vector<Expression> ranges;      // ARRAY[ranges] OF name
};

enum class Section : std::uint8_t { kVar, kTemporary, kConstant, kInput, kOutput };

struct Declaration {
  Section section = Section::kVar;
  std::string name;
  Location where;
  TypeSyntax type;
  std::optional<Expression> initial;
};

struct Body {
  std::vector<Declaration> declarations;
  std::vector<Statement> statements;
};

// Each takes the whole text, and throws a Refusal at the first error.
Expression ParseExpression(const SourceText& source);
TypeSyntax ParseTypeSyntax(const SourceText& source);
Body ParseBody(const SourceText& source);

}  // namespace takt::st
