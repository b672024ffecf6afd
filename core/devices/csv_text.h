#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/diagnostics.h"
#include "core/parsed.h"
#include "core/time.h"

namespace takt {

// CSV as spreadsheets and data loggers write it.

struct CsvCell {
  std::string text;  // without its quotes and the spaces around it
  Location where;
};
using CsvRow = std::vector<CsvCell>;

struct CsvSplit {
  std::vector<CsvRow> rows;  // without those that are empty or start with #
  std::optional<Location> unclosed_quote;
};

CsvSplit SplitCsv(std::string_view text, char separator, std::uint32_t file,
                  std::size_t max_rows = ~std::size_t{0});

// "Level (m)" and "level [m]" are both {"level", "m"}.
struct CsvHeading {
  std::string name;
  std::string unit;
};
CsvHeading ParseCsvHeading(std::string_view text);

// The decimal mark that a number shows for certain. 1,234 and 1.234 show none.
std::optional<char> DecimalMarkOf(std::string_view number);

// Takes groups of thousands, exponents, percentages, TRUE and FALSE. NaN and a spreadsheet's error values
// give NaN. Without a `mark`, a number whose value depends on it is refused.
Parsed<double> ParseCsvNumber(std::string_view text, std::optional<char> mark);

// Reads `14:05:09.25` or `2024-03-01 14:05:09.25`, with an optional zone, as the time since some midnight.
std::optional<Duration> ParseClockTime(std::string_view text);

}  // namespace takt
