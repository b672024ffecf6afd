#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "core/st/expression_parser.h"

namespace takt::st {
namespace {

constexpr std::array<std::pair<std::string_view, Section>, 4> kSections{{{"VAR", Section::kVar},
                                                                         {"VAR_TEMP", Section::kTemporary},
                                                                         {"VAR_INPUT", Section::kInput},
                                                                         {"VAR_OUTPUT", Section::kOutput}}};

class StatementParser : ExpressionParser {
 public:
  explicit StatementParser(const SourceText& source) : ExpressionParser(source, true) {}

  // Takes the frame that tools write around a body, if it is there.
  Body WholeBody() {
    std::string closing;
    if ((Peek().Is("ALGORITHM") || Peek().Is("FUNCTION_BLOCK")) && Peek(1).form == Token::Form::kWord) {
      closing = "END_" + Uppercase(Take().text);
      Take();
    }
    Body body;
    while (ParseSection(body.declarations)) {
    }
    body.statements = ParseStatements();
    if (!closing.empty()) Expect(closing);
    ExpectEnd("a statement");
    return body;
  }

  TypeSyntax WholeType() {
    TypeSyntax type = ParseType();
    ExpectEnd("the end of the type");
    return type;
  }

 private:
  TypeSyntax ParseType() {
    TypeSyntax type;
    while (Accept("ARRAY")) {
      Expect("[");
      do {
        type.ranges.push_back(ParseRange());
      } while (Accept(","));
      Expect("]");
      Expect("OF");
    }
    type.where = Peek().where;
    type.name = TakeName("a type").text;
    if (Peek().Is("[") || Peek().Is("(")) {
      const bool square = Take().Is("[");
      type.capacity = Parse();
      Expect(square ? "]" : ")");
    }
    return type;
  }

  bool ParseSection(std::vector<Declaration>& declarations) {
    const auto* found = std::ranges::find_if(kSections, [&](const auto& s) { return Peek().Is(s.first); });
    if (found == kSections.end()) return false;
    Take();
    const Section section =
        found->second == Section::kVar && Accept("CONSTANT") ? Section::kConstant : found->second;
    while (!Accept("END_VAR")) {
      std::vector<const Token*> names{&TakeName("a variable's name or END_VAR")};
      while (Accept(",")) names.push_back(&TakeName("a variable's name"));
      Expect(":");
      const TypeSyntax type = ParseType();
      const std::optional<Expression> initial = Accept(":=") ? std::optional(Parse()) : std::nullopt;
      Expect(";");
      for (const Token* name : names)
        declarations.push_back({section, name->text, name->where, type, initial});
    }
    Accept(";");
    return true;
  }

  bool AtEndOfStatements() const {
    const Token& token = Peek();
    return token.form == Token::Form::kEnd || token.Is("ELSE") || token.Is("ELSIF") || token.Is("UNTIL") ||
           (IsKeyword(token.text) && Uppercase(token.text).starts_with("END_"));
  }

  bool AtCaseLabel() const {
    return Peek().form == Token::Form::kLiteral || Peek().Is("-") || Peek().Is("+") ||
           (!IsKeyword(Peek().text) && (Peek(1).Is(":") || Peek(1).Is(",") || Peek(1).Is("..")));
  }

  std::vector<Statement> ParseStatements(bool in_case = false) {
    const Nesting nesting(*this);
    std::vector<Statement> statements;
    while (!AtEndOfStatements() && !(in_case && AtCaseLabel())) {
      if (!Accept(";")) statements.push_back(ParseStatement());
    }
    return statements;
  }

  Statement ParseStatement() {
    Statement statement{.where = Peek().where};
    if (Accept("IF")) {
      ParseIf(statement);
    } else if (Accept("CASE")) {
      ParseCase(statement);
    } else if (Accept("FOR")) {
      ParseFor(statement);
    } else if (Accept("WHILE")) {
      statement.form = Statement::Form::kWhile;
      ParseBranch(statement, "DO");
      Close(statement, "WHILE");
    } else if (Accept("REPEAT")) {
      ParseRepeat(statement);
    } else {
      ParseSimple(statement);
      if (!AtEndOfStatements()) Expect(";");
    }
    return statement;
  }

  void ParseSimple(Statement& statement) {
    if (Accept("EXIT")) {
      statement.form = Statement::Form::kExit;
    } else if (Accept("CONTINUE")) {
      statement.form = Statement::Form::kContinue;
    } else if (Accept("RETURN")) {
      statement.form = Statement::Form::kReturn;
    } else {
      ParseAssignment(statement);
    }
  }

  void ParseAssignment(Statement& statement) {
    if (Peek().form != Token::Form::kWord || IsKeyword(Peek().text)) Unexpected("a statement");
    if (Peek(1).Is("(")) {
      throw Refusal{Peek().where,
                    fmt::format("'{}' cannot be called as a statement: assign a function's result, "
                                "and wire a function block as a block of its own",
                                Peek().text)};
    }
    statement.expressions.push_back(ParsePostfix());
    Expect(":=");
    statement.expressions.push_back(Parse());
  }

  void Close(const Statement& statement, std::string_view keyword) {
    if (Accept(fmt::format("END_{}", keyword))) return;
    Unexpected(fmt::format("END_{0} for the {0} of line {1}", keyword, statement.where.line));
  }

  void ParseBranch(Statement& statement, std::string_view keyword) {
    Branch& branch = statement.branches.emplace_back();
    branch.tests.push_back(Parse());
    Expect(keyword);
    branch.body = ParseStatements();
  }

  void ParseElse(Statement& statement) {
    if (Accept("ELSE")) statement.branches.push_back({{}, ParseStatements()});
  }

  void ParseIf(Statement& statement) {
    statement.form = Statement::Form::kIf;
    do {
      ParseBranch(statement, "THEN");
    } while (Accept("ELSIF"));
    ParseElse(statement);
    Close(statement, "IF");
  }

  void ParseCase(Statement& statement) {
    statement.form = Statement::Form::kCase;
    statement.expressions.push_back(Parse());
    Expect("OF");
    while (!AtEndOfStatements()) {
      Branch& branch = statement.branches.emplace_back();
      do {
        branch.tests.push_back(ParseRange());
      } while (Accept(","));
      Expect(":");
      branch.body = ParseStatements(true);
    }
    ParseElse(statement);
    Close(statement, "CASE");
  }

  void ParseFor(Statement& statement) {
    statement.form = Statement::Form::kFor;
    ParseAssignment(statement);
    Expect("TO");
    statement.expressions.push_back(Parse());
    if (Accept("BY")) statement.expressions.push_back(Parse());
    Expect("DO");
    statement.branches.push_back({{}, ParseStatements()});
    Close(statement, "FOR");
  }

  void ParseRepeat(Statement& statement) {
    statement.form = Statement::Form::kRepeat;
    statement.branches.push_back({{}, ParseStatements()});
    Expect("UNTIL");
    statement.branches.back().tests.push_back(Parse());
    Accept(";");
    Close(statement, "REPEAT");
  }
};

}  // namespace

Body ParseBody(const SourceText& source) { return StatementParser(source).WholeBody(); }

TypeSyntax ParseTypeSyntax(const SourceText& source) { return StatementParser(source).WholeType(); }

}  // namespace takt::st
