#include "node/drivers/dbc_statements.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace takt {
namespace {

constexpr std::string_view kDbcKeywords =
    " VERSION NS_ NS_DESC_ BS_ BU_ BO_ SG_ CM_ EV_ EV_DATA_ ENVVAR_DATA_ VAL_ VAL_TABLE_ BA_ BA_DEF_"
    " BA_DEF_DEF_ BA_REL_ BA_DEF_REL_ BA_DEF_DEF_REL_ BA_SGTYPE_ BA_DEF_SGTYPE_ SGTYPE_ SGTYPE_VAL_"
    " SIG_TYPE_REF_ SIG_GROUP_ SIG_VALTYPE_ SIGTYPE_VALTYPE_ BO_TX_BU_ BU_SG_REL_ BU_EV_REL_ BU_BO_REL_"
    " SG_MUL_VAL_ CAT_ CAT_DEF_ FILTER ";
// A line of a text that begins so is taken for a sign that the text's closing quote is missing.
constexpr std::array<std::string_view, 7> kDbcLinesAfterComments{
    "CM_ ", "BA_ \"", "BA_DEF_ ", "BA_DEF_DEF_ ", "VAL_ ", "SIG_VALTYPE_ ", "SG_MUL_VAL_ "};
// DOS ends a file with Ctrl-Z.
constexpr std::string_view kDbcBlanks = " \t\n\f\x1a";

bool IsDbcKeyword(std::string_view word) {
  return word.size() < 20 && kDbcKeywords.find(fmt::format(" {} ", word)) != std::string_view::npos;
}

bool IsDbcDigit(char c) { return c >= '0' && c <= '9'; }

bool IsDbcWordByte(char c) {
  const auto code = static_cast<unsigned char>(c);
  return std::isalnum(code) != 0 || c == '_' || c == '.' || code >= 0x80;
}

std::string_view WithoutLeadingSpaces(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(" \t"), text.size()));
}

bool IsAtLineEnd(std::string_view rest) {
  rest = WithoutLeadingSpaces(rest);
  return rest.empty() || rest[0] == '\n';
}

}  // namespace

DbcStatements::DbcStatements(std::string_view text, std::uint32_t file) : text_(text), place_{file, 1, 1} {
  Advance();
}

std::string_view DbcStatements::Next() {
  const bool is_one_line =
      keyword_ == "BO_" || keyword_ == "SG_" || keyword_ == "CM_" || keyword_ == "VERSION";
  while (!AtEnd()) {
    const bool goes_on = previous_.spelling == "," || part_.kind != Kind::kWord || !part_.begins_line;
    if (keyword_.empty() || (!goes_on && (is_one_line || previous_.spelling == ";")))
      Fail("a keyword of a DBC file, such as BO_ or SG_");
    Advance();
  }
  keyword_ = part_.spelling;
  if (part_.kind != Kind::kEnd) Advance();
  return keyword_;
}

bool DbcStatements::Take(std::string_view spelling) {
  if (AtEnd() || part_.spelling != spelling) return false;
  Advance();
  return true;
}

void DbcStatements::Expect(std::string_view sign, std::string_view what) {
  if (!Take(sign)) Fail(fmt::format("'{}' {}", sign, what));
}

std::string_view DbcStatements::Word(std::string_view what) {
  if (part_.kind != Kind::kWord) Fail(what);
  Advance();
  return previous_.spelling;
}

std::string_view DbcStatements::Text(std::string_view what) {
  if (!AtText()) Fail(fmt::format("{} in quotes", what));
  Advance();
  return previous_.spelling.substr(1, previous_.spelling.size() - 2);
}

std::uint64_t DbcStatements::Whole(std::string_view what, std::uint64_t max) {
  std::string_view digits = part_.spelling;
  const bool hex = digits.starts_with("0x");
  digits.remove_prefix(hex ? 2 : 0);
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), number, hex ? 16 : 10);
  if (error != std::errc{} || end != digits.end() || number > max)
    Fail(fmt::format("{}, a whole number up to {}", what, max));
  Advance();
  return number;
}

long double DbcStatements::Number(std::string_view what) {
  const bool negative = Take("-");
  if (!negative) Take("+");
  const std::string_view digits = part_.spelling;
  std::uint64_t whole = 0;
  double real = 0;
  const auto as_whole = std::from_chars(digits.begin(), digits.end(), whole);
  const auto as_real = std::from_chars(digits.begin(), digits.end(), real);
  if (part_.kind != Kind::kWord || as_real.ptr != digits.end() || !std::isfinite(real))
    Fail(fmt::format("{}, a number", what));
  // The largest double, printed with 15 digits, is a little more than a double holds.
  if (as_real.ec != std::errc{} && digits.find('-') == std::string_view::npos) real = HUGE_VAL;
  const bool is_whole = as_whole.ec == std::errc{} && as_whole.ptr == digits.end();
  const long double size = is_whole ? static_cast<long double>(whole) : static_cast<long double>(real);
  Advance();
  return negative ? -size : size;
}

void DbcStatements::Fail(std::string_view what) const {
  if (AtEnd()) throw DbcFault{previous_.where, fmt::format("expected {}, but the statement ends", what)};
  std::size_t shown = std::min({part_.spelling.size(), part_.spelling.find('\n'), std::size_t{40}});
  while (shown < part_.spelling.size() && (static_cast<unsigned char>(part_.spelling[shown]) & 0xC0U) == 0x80)
    --shown;
  throw DbcFault{part_.where,
                 fmt::format("expected {}, but found '{}'", what, part_.spelling.substr(0, shown))};
}

void DbcStatements::Advance() {
  previous_ = part_;
  const bool begins_line = SkipBlanks();
  part_ = {.spelling = {}, .where = place_, .begins_line = begins_line};
  if (offset_ == text_.size()) return;
  const char first = text_[offset_];
  std::size_t end = offset_ + 1;
  part_.kind = Kind::kSign;
  if (first == '"') {
    part_.kind = Kind::kText;
    end = EndOfText();
  } else if (IsDbcWordByte(first)) {
    part_.kind = Kind::kWord;
    end = EndOfWord();
  }
  part_.spelling = text_.substr(offset_, end - offset_);
  if (part_.kind == Kind::kWord && (begins_line || previous_.spelling == ";") && IsDbcKeyword(part_.spelling))
    part_.kind = Kind::kKeyword;
  MoveTo(end);
}

// Returns whether a line begins.
bool DbcStatements::SkipBlanks() {
  const std::uint32_t line = offset_ == 0 ? 0 : place_.line;
  while (true) {
    MoveTo(std::min(text_.find_first_not_of(kDbcBlanks, offset_), text_.size()));
    if (!text_.substr(offset_).starts_with("//")) return place_.line != line;
    MoveTo(std::min(text_.find('\n', offset_), text_.size()));
  }
}

std::size_t DbcStatements::EndOfWord() const {
  const bool number = IsDbcDigit(text_[offset_]) || text_[offset_] == '.';
  std::size_t end = offset_ + 1;
  for (; end < text_.size(); ++end) {
    const bool of_exponent = number && (text_[end] == '-' || text_[end] == '+') &&
                             (text_[end - 1] == 'e' || text_[end - 1] == 'E');
    if (!of_exponent && !IsDbcWordByte(text_[end])) break;
  }
  return end;
}

// Some tools put a backslash before a quote in a text. Others do not, and let a text end with a backslash.
std::size_t DbcStatements::EndOfText() const {
  for (std::size_t at = text_.find_first_of("\"\n", offset_ + 1); at != std::string_view::npos;
       at = text_.find_first_of("\"\n", at + 1)) {
    const std::string_view rest = text_.substr(at + 1);
    if (text_[at] == '\n') {
      const auto begins = [&](std::string_view start) { return rest.starts_with(start); };
      if (keyword_ == "SG_" || std::ranges::any_of(kDbcLinesAfterComments, begins)) break;
      continue;
    }
    const std::string_view next = WithoutLeadingSpaces(rest);
    const bool before_semicolon = next.starts_with(';');
    const bool closes = text_[at - 1] == '\\' ? before_semicolon && IsAtLineEnd(next.substr(1))
                                              : keyword_ != "CM_" || before_semicolon || IsAtLineEnd(next);
    if (closes) return at + 1;
  }
  throw DbcFault{place_, "this text has no closing quote"};
}

void DbcStatements::MoveTo(std::size_t offset) {
  for (; offset_ < offset; ++offset_) {
    ++place_.column;
    if (text_[offset_] == '\n') place_ = {place_.file, place_.line + 1, 1};
  }
}

}  // namespace takt
