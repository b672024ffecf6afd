#include "core/devices/csv_table.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/devices/csv_text.h"
#include "core/text.h"

namespace takt {
namespace {

constexpr std::size_t kMaxRowsAboveHeader = 100;
constexpr double kTenYearsOfNanos = 10 * 365.25 * 86400e9;

struct CsvError {
  Location where;
  std::string message;
};

CsvHeading TimeHeading(std::string_view text) {
  CsvHeading heading = ParseCsvHeading(text);
  const std::size_t cut = heading.name.find_last_of("_ /");
  if (heading.unit.empty() && cut != std::string::npos)
    heading = {heading.name.substr(0, cut), heading.name.substr(cut + 1)};
  if (heading.unit == "sec" || heading.unit == "seconds") heading.unit = "s";
  if (heading.unit == "min" || heading.unit == "minutes") heading.unit = "m";
  if (heading.unit == "\u00b5s" || heading.unit == "\u03bcs") heading.unit = "us";
  return heading;
}

// A heading matches as it stands, else without its unit. An empty one stands for any name of a time column.
std::vector<std::size_t> MatchingColumns(const CsvRow& row, const std::string& heading) {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> loose;
  const std::string wanted = Lowercase(heading);
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (heading.empty()) {
      const std::string name = TimeHeading(row[i].text).name;
      if (name == "time" || name == "t" || name == "timestamp") exact.push_back(i);
    } else if (Lowercase(row[i].text) == wanted) {
      exact.push_back(i);
    } else if (ParseCsvHeading(row[i].text).name == wanted) {
      loose.push_back(i);
    }
  }
  return exact.empty() ? loose : exact;
}

class CsvTableReader {
 public:
  CsvTableReader(const CsvRequest& request, const SourceFile& file) : request_(request), path_(file.path) {
    FindHeader(file.text);
    CsvSplit split = SplitCsv(file.text, separator_, request.file);
    if (split.unclosed_quote) throw CsvError{*split.unclosed_quote, "this quote is never closed"};
    if (split.rows.empty()) throw CsvError{request.time.where, fmt::format("{} is empty", path_)};
    rows_ = std::move(split.rows);
    header_ = rows_[header_row_];
    rows_.erase(rows_.begin(), rows_.begin() + static_cast<std::ptrdiff_t>(header_row_) + 1);
    // Logs that were joined together repeat their header.
    std::erase_if(rows_, [this](const CsvRow& row) {
      return std::ranges::equal(row, header_, {}, &CsvCell::text, &CsvCell::text);
    });
    for (const CsvColumn& column : request.columns) positions_.push_back(Position(column));
    positions_.push_back(Position(request.time));
    for (CsvRow& row : rows_) FitToHeader(row);
    mark_ = request.decimal_mark ? request.decimal_mark : FindDecimalMark();
  }

  std::vector<std::vector<CsvSample>> Samples() {
    std::vector<std::vector<CsvSample>> columns(request_.columns.size());
    Duration previous = Duration::min();
    for (const CsvRow& row : rows_) {
      if (std::ranges::all_of(positions_, [&row](std::size_t at) { return row[at].text.empty(); })) continue;
      const CsvCell& time = row[positions_.back()];
      const Duration at = TimeOf(time);
      if (at < previous)
        throw CsvError{
            time.where,
            fmt::format("time {} is before that of the row above; sort the rows by time", time.text)};
      previous = at;
      for (std::size_t i = 0; i < columns.size(); ++i) {
        const CsvCell& cell = row[positions_[i]];
        if (!cell.text.empty()) columns[i].push_back({at, ValueOf(cell, request_.columns[i].type)});
      }
    }
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const CsvCell& heading = header_[positions_[i]];
      if (columns[i].empty())
        throw CsvError{heading.where, fmt::format("column '{}' has no values", heading.text)};
    }
    return columns;
  }

 private:
  // The header is the row, and the separator is the one, that gives most of the wanted columns.
  void FindHeader(std::string_view text) {
    std::pair<std::size_t, std::size_t> best;
    for (const char separator : {',', ';', '\t', '|'}) {
      const std::vector<CsvRow> rows = SplitCsv(text, separator, 0, kMaxRowsAboveHeader).rows;
      for (std::size_t i = 0; i < rows.size(); ++i) {
        const auto found = [&](const CsvColumn& column) {
          return !MatchingColumns(rows[i], column.heading).empty();
        };
        const std::size_t matches = static_cast<std::size_t>(std::ranges::count_if(request_.columns, found)) +
                                    (found(request_.time) ? 1 : 0);
        const std::pair score(matches, i == 0 && matches == 0 ? rows[i].size() : 0);
        if (score <= best) continue;
        best = score;
        separator_ = separator;
        header_row_ = i;
      }
    }
  }

  std::size_t Position(const CsvColumn& column) const {
    const std::vector<std::size_t> matches = MatchingColumns(header_, column.heading);
    if (matches.size() == 1) return matches[0];
    if (column.heading.empty()) {
      throw CsvError{column.where, fmt::format("{} has {} column of times; name it with `time`", path_,
                                               matches.empty() ? "no obvious" : "more than one")};
    }
    if (!matches.empty())
      throw CsvError{header_[matches[1]].where, fmt::format("there are two columns '{}'", column.heading)};
    std::vector<std::string> headings;
    for (const CsvCell& cell : header_) headings.push_back(cell.text);
    throw CsvError{column.where, fmt::format("{} has no column '{}'{}", path_, column.heading,
                                             Suggest(column.heading, headings))};
  }

  void FitToHeader(CsvRow& row) const {
    std::size_t named = header_.size();
    while (header_[named - 1].text.empty()) --named;
    for (std::size_t i = named; i < row.size(); ++i) {
      if (row[i].text.empty()) continue;
      throw CsvError{
          row[i].where,
          fmt::format("this row has more cells than the header; put quotes around a cell that holds '{}'",
                      separator_)};
    }
    row.resize(header_.size(), {"", row.back().where});
  }

  std::optional<char> FindDecimalMark() const {
    bool comma = false;
    for (const CsvRow& row : rows_) {
      for (const std::size_t at : positions_) {
        if (row[at].text.find(':') != std::string::npos) continue;
        if (const std::optional<char> mark = DecimalMarkOf(row[at].text)) return mark;
        comma = comma || row[at].text.find(',') != std::string::npos;
      }
    }
    // Spreadsheets use semicolons where the decimal mark is a comma.
    return comma || separator_ == ';' ? std::nullopt : std::optional('.');
  }

  double NumberOf(const CsvCell& cell) const {
    const Parsed<double> number = ParseCsvNumber(cell.text, mark_);
    if (!number.value) throw CsvError{cell.where, number.error};
    return *number.value;
  }

  std::optional<Value> ValueOf(const CsvCell& cell, Type type) const {
    const double number = NumberOf(cell);
    if (std::isnan(number)) return std::nullopt;
    const bool whole = number == std::round(number) && std::abs(number) < 0x1p53;
    const Value value = IsReal(type) || !whole ? Value::Real(number) : Value::Integer(std::llround(number));
    if (!(IsReal(type) || whole) || !Holds(type, value))
      throw CsvError{cell.where, fmt::format("'{}' is not a value of type {}", cell.text, TypeName(type))};
    return type == Type::kReal ? Value::Real(static_cast<float>(number)) : value;
  }

  Duration TimeOf(const CsvCell& cell) {
    if (cell.text.empty()) throw CsvError{cell.where, "this row has no time"};
    if (const std::optional<Duration> clock = ParseClockTime(cell.text)) return SinceFirstRow(*clock);
    if (cell.text.find_first_of(":/") != std::string::npos)
      throw CsvError{
          cell.where,
          fmt::format("'{}' is not a time such as 14:05:09.25 or 2024-03-01 14:05:09.25", cell.text)};
    if (const std::optional<Duration> with_unit = ParseDuration(cell.text).value) return *with_unit;
    const double number = NumberOf(cell);
    const double nanos = number * static_cast<double>(TimeUnit(cell).count());
    if (!(std::abs(nanos) < 4e18)) throw CsvError{cell.where, fmt::format("'{}' is not a time", cell.text)};
    if (nanos <= kTenYearsOfNanos) return Duration{std::llround(nanos)};
    // Unix time, of which a double holds no more than microseconds.
    return std::chrono::round<std::chrono::microseconds>(SinceFirstRow(Duration{std::llround(nanos)}));
  }

  Duration TimeUnit(const CsvCell& cell) {
    if (!unit_)
      unit_ =
          ParseDuration("1" + request_.time_unit.value_or(TimeHeading(header_[positions_.back()].text).unit))
              .value;
    if (unit_) return *unit_;
    throw CsvError{
        cell.where,
        fmt::format("time {} has no unit; head the column 'time (s)', or give the device a `time_unit`",
                    cell.text)};
  }

  Duration SinceFirstRow(Duration time) {
    if (!first_time_) first_time_ = time;
    return time - *first_time_;
  }

  const CsvRequest& request_;
  std::string path_;
  char separator_ = ',';
  std::size_t header_row_ = 0;
  CsvRow header_;
  std::vector<CsvRow> rows_;
  std::vector<std::size_t> positions_;  // of the requested columns, and then of the time
  std::optional<char> mark_;
  std::optional<Duration> unit_;
  std::optional<Duration> first_time_;
};

}  // namespace

std::optional<std::vector<std::vector<CsvSample>>> ReadCsvTable(const CsvRequest& request,
                                                                LoadContext& context) {
  try {
    return CsvTableReader(request, context.files()[request.file]).Samples();
  } catch (const CsvError& error) {
    context.diagnostics().Error(error.where, error.message);
    return std::nullopt;
  }
}

}  // namespace takt
