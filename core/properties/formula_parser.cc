#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <initializer_list>

#include "core/properties/formula.h"
#include "core/text.h"

namespace takt {

// From the loosest binding to the tightest: <->, ->, or, and, the binary temporal operators, the unary ones.
class Formula::Parser {
 public:
  struct Error {
    std::size_t offset;
    std::string text;  // empty if it has been reported
  };

  Parser(const SourceText& source, const Resolver& resolve) : source_(source), resolve_(resolve) {
    Advance();
  }

  Formula Parse() {
    const Term root = Equivalence();
    if (!token_.empty()) Unexpected("an operator");
    formula_.owed_.front() = root.is;
    return std::move(formula_);
  }

 private:
  // The nodes of a formula and of its negation.
  struct Term {
    Index is;
    Index is_not;
  };
  static constexpr std::size_t kMostTemporal = 24;
  static constexpr std::size_t kMostTokens = 1000;

  static Term Not(Term term) { return {term.is_not, term.is}; }
  Term True() { return {Add({Operator::kTrue}), Add({Operator::kFalse})}; }
  Term And(Term a, Term b) {
    return {Add({Operator::kAnd, a.is, b.is}), Add({Operator::kOr, a.is_not, b.is_not})};
  }
  Term Or(Term a, Term b) { return Not(And(Not(a), Not(b))); }
  Term Next(Term a) {
    return {Add({Operator::kNext, a.is, a.is}), Add({Operator::kNext, a.is_not, a.is_not})};
  }
  Term Until(Term a, Term b) {
    return {Add({Operator::kUntil, a.is, b.is}), Add({Operator::kRelease, a.is_not, b.is_not})};
  }
  Term Release(Term a, Term b) { return Not(Until(Not(a), Not(b))); }

  Index Add(Node node) {
    const auto index = static_cast<Index>(formula_.nodes_.size());
    if (node.op >= Operator::kNext) {
      node.bit = static_cast<Index>(formula_.owed_.size());
      if (node.bit > 2 * kMostTemporal)
        throw Error{0,
                    fmt::format("a formula can have at most {} temporal operators; split it", kMostTemporal)};
      formula_.owed_.push_back(node.op == Operator::kNext ? node.right : index);
    }
    formula_.nodes_.push_back(node);
    return index;
  }

  Term Equivalence() {
    const Term a = Implication();
    if (!Take({"<->"})) return a;
    const Term b = Equivalence();
    const Term both = And(a, b);
    return Or(both, And(Not(a), Not(b)));
  }

  Term Implication() {
    const Term a = Disjunction();
    return Take({"->", "implies"}) ? Or(Not(a), Implication()) : a;
  }

  Term Disjunction() {
    const Term a = Conjunction();
    return Take({"||", "|", "or"}) ? Or(a, Disjunction()) : a;
  }

  Term Conjunction() {
    const Term a = Binary();
    return Take({"&&", "&", "and"}) ? And(a, Conjunction()) : a;
  }

  Term Binary() {
    const Term a = Unary();
    if (Take({"U", "until"})) return Until(a, Binary());
    if (Take({"R", "V"})) return Release(a, Binary());
    if (!Take({"W"})) return a;
    const Term b = Binary();
    return Release(b, Or(a, b));
  }

  Term Unary() {
    if (Take({"!", "not"})) return Not(Unary());
    if (Take({"X", "next"})) return Next(Unary());
    if (Take({"F", "<>", "eventually"})) return Eventually(Unary());
    if (Take({"G", "[]", "always"})) return Not(Eventually(Not(Unary())));
    if (Take({"true"})) return True();
    if (Take({"false"})) return Not(True());
    if (!Take({"("})) return Condition();
    const Term inner = Equivalence();
    if (!Take({")"})) Unexpected("an operator or ')'");
    return inner;
  }

  Term Eventually(Term a) { return Until(True(), a); }

  Term Condition() {
    if (token_.empty() || !InName(token_.front())) Unexpected("the name of a condition");
    const std::optional<Index> condition = resolve_({std::string(token_), source_.At(offset_)});
    if (!condition) throw Error{};
    Advance();
    return {Add({Operator::kIs, *condition}), Add({Operator::kIsNot, *condition})};
  }

  [[noreturn]] void Unexpected(std::string_view wanted) const {
    if (token_.empty()) throw Error{offset_, fmt::format("the formula ends where {} is expected", wanted)};
    const bool arithmetic = std::string_view("=<>+-*/").find(token_.front()) != std::string_view::npos;
    throw Error{offset_, fmt::format("expected {}, found '{}'{}", wanted, token_,
                                     arithmetic ? "; give a comparison a name under `where`" : "")};
  }

  static bool InName(char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '.' ||
           static_cast<unsigned char>(c) >= 0x80;
  }

  // Words are in any letter case, as in Structured Text, but the one-letter operators are capitals.
  bool Take(std::initializer_list<std::string_view> spellings) {
    const std::string word = token_.size() > 1 ? Lowercase(token_) : std::string(token_);
    if (std::ranges::find(spellings, word) == spellings.end()) return false;
    Advance();
    return true;
  }

  void Advance() {
    if (++tokens_ > kMostTokens) throw Error{offset_, "the formula is too long; split it"};
    const std::string_view text = source_.text;
    offset_ = std::min(text.find_first_not_of(" \t\n", offset_ + token_.size()), text.size());
    const std::string_view rest = text.substr(offset_);
    auto length = static_cast<std::size_t>(std::ranges::find_if_not(rest, InName) - rest.begin());
    for (const std::string_view symbol : {"<->", "->", "&&", "||", "<>", "[]"}) {
      if (rest.starts_with(symbol)) length = symbol.size();
    }
    token_ = rest.substr(0, std::max<std::size_t>(length, 1));
  }

  const SourceText& source_;
  const Resolver& resolve_;
  Formula formula_;
  std::string_view token_;
  std::size_t offset_ = 0;
  std::size_t tokens_ = 0;
};

std::optional<Formula> Formula::Parse(const SourceText& source, const Resolver& resolve,
                                      Diagnostics& diagnostics) {
  try {
    return Parser(source, resolve).Parse();
  } catch (const Parser::Error& error) {
    if (!error.text.empty()) diagnostics.Error(source.At(error.offset), error.text);
    return std::nullopt;
  }
}

}  // namespace takt
