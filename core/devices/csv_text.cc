#include "core/devices/csv_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <limits>

#include "core/text.h"
#include "core/value.h"

namespace takt {
namespace {

void ReplaceInCell(std::string& text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
}

std::string TrimmedCell(std::string text) {
  for (const char* space : {"\u00a0", "\u202f", "\u2009", "\t", "\n"}) ReplaceInCell(text, space, " ");
  text.erase(text.find_last_not_of(' ') + 1);
  return text.erase(0, text.find_first_not_of(' '));
}

class CsvScanner {
 public:
  CsvScanner(std::string_view text, char separator, std::uint32_t file)
      : rest_(text), separator_(separator), here_{file, 1, 1} {}

  bool done() const { return rest_.empty(); }

  CsvRow TakeRow(std::optional<Location>& unclosed_quote) {
    CsvRow row;
    const bool comment = rest_.starts_with("# ") || rest_.starts_with("#\n");
    while (comment && !done()) {
      if (Take() == '\n') return row;
    }
    do {
      const Location start = here_;
      std::string text;
      while (rest_.starts_with(' ')) Take();
      if (rest_.starts_with('"') && !TakeQuoted(text)) unclosed_quote = start;
      while (!done() && rest_[0] != separator_ && rest_[0] != '\n') text += Take();
      row.push_back({TrimmedCell(std::move(text)), start});
    } while (!done() && Take() == separator_);
    return row;
  }

 private:
  char Take() {
    const char c = rest_[0];
    rest_.remove_prefix(1);
    here_ = c == '\n' ? Location{here_.file, here_.line + 1, 1}
                      : Location{here_.file, here_.line, here_.column + 1};
    return c;
  }

  bool TakeQuoted(std::string& text) {
    for (Take(); !done();) {
      const char c = Take();
      if (c == '"' && !rest_.starts_with('"')) return true;
      text += c == '"' ? Take() : c;
    }
    return false;
  }

  std::string_view rest_;
  char separator_;
  Location here_;
};

// Whether `whole` is like 12,345,678.
bool IsGroupedInThousands(std::string_view whole, char separator) {
  whole.remove_prefix(whole.starts_with('-') || whole.starts_with('+') ? 1 : 0);
  if (whole.size() % 4 == 0 || whole.starts_with('0')) return false;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    const bool gap = (whole.size() - i) % 4 == 0;
    if (gap ? whole[i] != separator : whole[i] < '0' || whole[i] > '9') return false;
  }
  return true;
}

std::optional<double> CsvWordAsNumber(const std::string& word) {
  if (word == "true") return 1;
  if (word == "false") return 0;
  if (word == "nan" || word == "na" || word == "n/a" || word.starts_with('#'))
    return std::numeric_limits<double>::quiet_NaN();
  return std::nullopt;
}

// Takes `Z`, `+02:00` or nothing, and gives how far the time is ahead of UTC.
std::optional<Duration> ZoneOffset(const std::string& zone) {
  if (zone.empty() || zone == "Z") return Duration{};
  unsigned hours = 0;
  unsigned minutes = 0;
  if ((zone[0] != '+' && zone[0] != '-') || zone.size() != 6 ||
      std::sscanf(&zone[1], "%2u:%2u", &hours, &minutes) != 2)
    return std::nullopt;
  return std::chrono::minutes(hours * 60 + minutes) * (zone[0] == '-' ? -1 : 1);
}

}  // namespace

CsvSplit SplitCsv(std::string_view text, char separator, std::uint32_t file, std::size_t max_rows) {
  CsvSplit result;
  for (CsvScanner scanner(text, separator, file); !scanner.done() && result.rows.size() < max_rows;) {
    CsvRow row = scanner.TakeRow(result.unclosed_quote);
    if (!std::ranges::all_of(row, &std::string::empty, &CsvCell::text)) result.rows.push_back(std::move(row));
  }
  return result;
}

CsvHeading ParseCsvHeading(std::string_view text) {
  const std::string lower = Lowercase(text);
  const std::size_t open = lower.find_last_of("([");
  if (open == std::string::npos || !(lower.ends_with(')') || lower.ends_with(']'))) return {lower, {}};
  return {TrimmedCell(lower.substr(0, open)), TrimmedCell(lower.substr(open + 1, lower.size() - open - 2))};
}

std::optional<char> DecimalMarkOf(std::string_view number) {
  const std::size_t last = number.find_last_of(".,");
  if (last == std::string_view::npos) return std::nullopt;
  const char mark = number[last];
  if (number.find(mark) != last) return mark == '.' ? ',' : '.';  // only thousands repeat
  return IsGroupedInThousands(number, mark) ? std::nullopt : std::optional(mark);
}

Parsed<double> ParseCsvNumber(std::string_view text, std::optional<char> mark) {
  std::string number = Lowercase(text);
  if (const std::optional<double> word = CsvWordAsNumber(number)) return {word, {}};
  ReplaceInCell(number, "\u2212", "-");
  ReplaceInCell(number, "\u2019", "'");
  const bool percent = number.ends_with('%');
  if (percent) number = TrimmedCell(number.substr(0, number.size() - 1));
  if (!mark) mark = DecimalMarkOf(number);
  if (!mark && number.find_first_of(".,") != std::string::npos) {
    return {std::nullopt,
            fmt::format("'{}' could be a fraction or thousands; give the device `decimal: point` or "
                        "`decimal: comma`",
                        text)};
  }
  const bool comma = mark == ',';
  const std::size_t whole = std::min(number.find(comma ? ',' : '.'), number.size());
  for (const char separator : {comma ? '.' : ',', ' ', '\''}) {
    if (number.find(separator) >= whole || !IsGroupedInThousands(number.substr(0, whole), separator))
      continue;
    number.erase(std::remove(number.begin(), number.begin() + static_cast<std::ptrdiff_t>(whole), separator),
                 number.begin() + static_cast<std::ptrdiff_t>(whole));
    break;
  }
  const bool stray_point = comma && number.find('.') != std::string::npos;
  if (comma) std::ranges::replace(number, ',', '.');
  const std::optional<Value> value = ParseValue(Type::kLreal, number).value;
  if (value && !stray_point) return {value->real() / (percent ? 100 : 1), {}};
  const bool marked = text.find_first_of(".,") != std::string_view::npos;
  return {std::nullopt, fmt::format("'{}' is not a number{}", text,
                                    !marked ? ""
                                    : comma ? " with a decimal comma"
                                            : " with a decimal point")};
}

std::optional<Duration> ParseClockTime(std::string_view text) {
  std::string rest(text);
  Duration midnight{};
  int year = 0;
  std::array<unsigned, 4> part{};
  int used = 0;
  if (std::sscanf(rest.c_str(), "%4d-%2u-%2u%*1[ T]%n", &year, &part[0], &part[1], &used) == 3 && used > 0) {
    const auto date = std::chrono::year(year) / std::chrono::month(part[0]) / std::chrono::day(part[1]);
    if (!date.ok() || year < 1970 || year > 2200) return std::nullopt;
    midnight = std::chrono::sys_days(date).time_since_epoch();
    rest.erase(0, static_cast<std::size_t>(used));
  }
  used = 0;
  if (std::sscanf(rest.c_str(), "%3u:%2u:%n", &part[2], &part[3], &used) != 2 || used == 0 || part[2] > 999 ||
      part[3] > 59)
    return std::nullopt;
  rest.erase(0, static_cast<std::size_t>(used));
  std::ranges::replace(rest, ',', '.');
  const std::size_t zone = std::min(rest.find_first_not_of("0123456789."), rest.size());
  const std::optional<Duration> seconds = ParseDuration(rest.substr(0, zone) + "s").value;
  const std::optional<Duration> ahead = ZoneOffset(rest.substr(zone));
  if (!seconds || !ahead || *seconds >= std::chrono::seconds(61)) return std::nullopt;
  return midnight + std::chrono::hours(part[2]) + std::chrono::minutes(part[3]) + *seconds - *ahead;
}

}  // namespace takt
