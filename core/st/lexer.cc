#include "core/st/lexer.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "core/load_budget.h"
#include "core/st/literal.h"

namespace takt::st {
namespace {

constexpr std::array<std::string_view, 7> kReservedWords{"AND", "OR", "XOR", "NOT", "MOD", "TRUE", "FALSE"};
constexpr std::array<std::string_view, 28> kStatementWords{
    "IF",        "THEN",    "ELSIF",    "ELSE",       "END_IF",     "CASE",          "OF",
    "END_CASE",  "FOR",     "TO",       "BY",         "DO",         "END_FOR",       "WHILE",
    "END_WHILE", "REPEAT",  "UNTIL",    "END_REPEAT", "EXIT",       "CONTINUE",      "RETURN",
    "VAR",       "END_VAR", "VAR_TEMP", "VAR_INPUT",  "VAR_OUTPUT", "END_ALGORITHM", "END_FUNCTION_BLOCK"};

// Longer symbols come before those that they start with.
constexpr std::array<std::string_view, 22> kSymbols{":=", "<=", ">=", "<>", "**", "..", "+", "-",
                                                    "*",  "/",  "<",  ">",  "=",  "&",  "(", ")",
                                                    "[",  "]",  ",",  ";",  ":",  "."};

// What people bring from other languages and from word processors.
constexpr std::array<std::pair<std::string_view, std::string_view>, 14> kForeignSymbols{
    {{"==", "="},
     {"!=", "<>"},
     {"~=", "<>"},
     {"&&", "AND"},
     {"||", "OR"},
     {"|", "OR"},
     {"!", "NOT"},
     {"%", "MOD"},
     {"^", "**"},
     {"?", "SEL(condition, if_false, if_true)"},
     {"+=", "x := x + y"},
     {"-=", "x := x - y"},
     {"\u2212", "-"},
     {"\u2013", "-"}}};

constexpr std::array<std::pair<std::string_view, std::string_view>, 3> kCommentMarks{
    {{"(*", "*)"}, {"/*", "*/"}, {"{", "}"}}};

bool IsDigit(char c) { return c >= '0' && c <= '9'; }
bool IsLetter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }
bool IsContinuationByte(char c) { return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U; }

constexpr std::size_t kMostTokensInCode = 150'000;

class Lexer {
 public:
  explicit Lexer(const SourceText& source)
      : rest_(source.text), where_(source.start), margin_(source.start.column) {}

  std::vector<Token> Run() {
    LoadBudget::Charge(rest_.size(), where_);
    while (SkipBlanks()) {
      if (tokens_.size() >= kMostTokensInCode) {
        AddError(rest_.size(),
                 fmt::format("one piece of code can have at most {} tokens", kMostTokensInCode));
        tokens_.erase(tokens_.begin(), tokens_.end() - 1);
        break;
      }
      LoadBudget::Charge(LoadBudget::kToken, where_);
      Next();
    }
    // An error at the end of the text belongs just after its last token, not on a blank line below.
    tokens_.push_back({.where = tokens_.empty() ? where_ : after_token_});
    return std::move(tokens_);
  }

 private:
  char At(std::size_t i) const { return i < rest_.size() ? rest_[i] : '\0'; }
  bool MicroAt(std::size_t i) const {
    const std::string_view text = rest_.substr(std::min(i, rest_.size()));
    return text.starts_with("\u00b5s") || text.starts_with("\u03bcs");
  }

  void Skip(std::size_t count) {
    for (const char c : rest_.substr(0, count)) {
      if (c == '\n') {
        ++where_.line;
        where_.column = margin_;
      } else if (!IsContinuationByte(c)) {
        ++where_.column;
      }
    }
    rest_.remove_prefix(std::min(count, rest_.size()));
  }

  void Add(Token::Form form, std::size_t length, Literal literal = {}) {
    tokens_.push_back({form, where_, std::string(rest_.substr(0, length)), std::move(literal)});
    Skip(length);
    after_token_ = where_;
  }

  void AddError(std::size_t length, std::string message) {
    Add(Token::Form::kError, length);
    tokens_.back().text = std::move(message);
  }

  void AddLiteral(std::size_t length, const Parsed<Literal>& parsed) {
    if (parsed.value) return Add(Token::Form::kLiteral, length, *parsed.value);
    AddError(length, parsed.error);
  }

  // Comments nest.
  void SkipComment(std::string_view open, std::string_view close) {
    int depth = 0;
    for (std::size_t i = 0; i < rest_.size();) {
      const bool opens = rest_.substr(i).starts_with(open);
      const bool closes = rest_.substr(i).starts_with(close);
      depth += static_cast<int>(opens) - static_cast<int>(closes);
      i += opens || closes ? open.size() : 1;
      if (depth == 0) return Skip(i);
    }
    AddError(rest_.size(), fmt::format("this comment has no closing '{}'", close));
  }

  bool SkipBlanks() {
    while (!rest_.empty()) {
      const auto* mark =
          std::ranges::find_if(kCommentMarks, [&](auto m) { return rest_.starts_with(m.first); });
      if (mark != kCommentMarks.end()) {
        SkipComment(mark->first, mark->second);
      } else if (rest_.starts_with("//")) {
        Skip(rest_.find_first_of("\r\n"));
      } else if (rest_.starts_with("\u00a0")) {
        Skip(2);
      } else if (std::string_view(" \t\r\n\f").find(At(0)) != std::string_view::npos) {
        Skip(1);
      } else {
        return true;
      }
    }
    return false;
  }

  std::size_t WordEnd(std::size_t i) const {
    while (IsLetter(At(i)) || IsDigit(At(i))) ++i;
    return i;
  }

  std::size_t NumberEnd(std::size_t i) const {
    for (bool based = false;; ++i) {
      i = WordEnd(i);
      const bool exponent =
          !based && (At(i) == '-' || At(i) == '+') && (At(i - 1) == 'e' || At(i - 1) == 'E');
      if (At(i) == '#') {
        based = true;
      } else if (MicroAt(i)) {
        ++i;
      } else if (!(At(i) == '.' && At(i + 1) != '.') && !(exponent && IsDigit(At(i + 1)))) {
        return i;
      }
    }
  }

  // Takes in a unit of time that stands after a space, as in `1.5 ms`.
  std::size_t UnitEnd(std::size_t i) const {
    if (At(i) != ' ' || !IsDigit(At(i - 1))) return i;
    if (MicroAt(i + 1)) return i + 4;
    const std::size_t end = WordEnd(i + 1);
    const std::string_view word = rest_.substr(i + 1, end - i - 1);
    constexpr std::array<std::string_view, 6> kUnits{"ns", "us", "ms", "s", "min", "h"};
    return std::ranges::find(kUnits, word) == kUnits.end() ? i : end;
  }

  // `begin` is at the opening quote.
  void String(std::size_t begin, std::optional<Kind> kind) {
    std::size_t end = begin + 1;
    while (end < rest_.size() && At(end) != At(begin) && At(end) != '\n') end += At(end) == '$' ? 2 : 1;
    if (At(end) != At(begin)) return AddError(end, "this string has no closing quote");
    Parsed<Literal> parsed = ParseStringLiteral(rest_.substr(begin, end + 1 - begin));
    if (parsed.value && kind) parsed.value->kind = *kind;
    AddLiteral(end + 1, parsed);
  }

  void Typed(std::size_t hash) {
    const std::optional<Kind> kind = LiteralKind(rest_.substr(0, hash));
    std::size_t end = hash + 1;
    if (!kind) {
      return AddError(WordEnd(end),
                      fmt::format("'{}' is not a type that has literals", rest_.substr(0, hash)));
    }
    if (IsText(*kind)) {
      while (At(end) == ' ') ++end;
      if (At(end) == '\'' || At(end) == '"') return String(end, kind);
      return AddError(end, "a string in quotes must follow");
    }
    if (IsDate(*kind)) {
      while (IsDigit(At(end)) ||
             ((At(end) == '-' || At(end) == ':' || At(end) == '.') && IsDigit(At(end + 1))))
        ++end;
    } else {
      end = UnitEnd(NumberEnd(At(end) == '-' || At(end) == '+' ? end + 1 : end));
    }
    AddLiteral(end, ParseTypedLiteral(*kind, rest_.substr(hash + 1, end - hash - 1)));
  }

  void Part() {
    constexpr std::array<Kind, 4> kParts{Kind::kBool, Kind::kByte, Kind::kWord, Kind::kDword};
    const std::size_t end = WordEnd(1);
    std::size_t first = At(0) == '%' ? 1 : 0;
    const std::size_t part = std::string_view("XBWDxbwd").find(At(first));
    if (part != std::string_view::npos) ++first;
    Parsed<Literal> parsed = ParseTypedLiteral(Kind::kUsint, rest_.substr(first, end - first));
    if (!parsed.value) return AddError(end, "a part of a word is written as .%X0, .%B0, .%W0 or .%D0");
    parsed.value->kind = kParts[part == std::string_view::npos ? 0 : part % 4];
    Add(Token::Form::kPart, end, *parsed.value);
  }

  void Punctuation() {
    for (const auto& [symbol, ours] : kForeignSymbols) {
      if (!rest_.starts_with(symbol)) continue;
      return AddError(symbol.size(), fmt::format("Structured Text has no '{}': write {}", symbol, ours));
    }
    for (const std::string_view symbol : kSymbols) {
      if (rest_.starts_with(symbol)) return Add(Token::Form::kSymbol, symbol.size());
    }
    std::size_t length = 1;
    while (IsContinuationByte(At(length))) ++length;
    AddError(length, fmt::format("unexpected character '{}'{}", rest_.substr(0, length),
                                 At(0) == '#' ? ": a comment begins with //" : ""));
  }

  void Next() {
    const char c = At(0);
    const bool after_dot = !tokens_.empty() && tokens_.back().Is(".");
    const bool after_operand = !tokens_.empty() && after_token_ == where_ &&
                               (tokens_.back().form == Token::Form::kWord || tokens_.back().Is("]"));
    if (IsLetter(c)) {
      const std::size_t end = WordEnd(0);
      return At(end) == '#' ? Typed(end) : Add(Token::Form::kWord, end);
    }
    if (after_dot && (c == '%' || IsDigit(c))) return Part();
    if (IsDigit(c) || (c == '.' && IsDigit(At(1)) && !after_operand)) {
      const std::size_t end = UnitEnd(NumberEnd(1));
      return AddLiteral(end, ParseNumberLiteral(rest_.substr(0, end)));
    }
    if (c == '\'' || c == '"') return String(0, std::nullopt);
    Punctuation();
  }

  std::string_view rest_;
  Location where_;
  Location after_token_;
  std::uint32_t margin_;
  std::vector<Token> tokens_;
};

}  // namespace

std::vector<Token> Tokenize(const SourceText& source) { return Lexer(source).Run(); }

bool IsReserved(std::string_view word) {
  return std::ranges::any_of(kReservedWords, [&](std::string_view w) { return SameName(w, word); });
}

bool IsKeyword(std::string_view word) {
  return IsReserved(word) ||
         std::ranges::any_of(kStatementWords, [&](std::string_view w) { return SameName(w, word); });
}

}  // namespace takt::st
