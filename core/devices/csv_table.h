#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/document/load_context.h"
#include "core/value.h"

namespace takt {

struct CsvColumn {
  std::string heading;
  Type type = Type::kLreal;
  Location where;  // in the system file
};

struct CsvRequest {
  std::uint32_t file = 0;
  std::vector<CsvColumn> columns;
  CsvColumn time;  // without a heading, the column is found by its name
  std::optional<std::string> time_unit;
  std::optional<char> decimal_mark;
};

struct CsvSample {
  Duration at{};
  std::optional<Value> value;  // nothing for NaN or an error value
};

// The samples of each requested column in order of time, an empty cell being none. Reports the first error.
std::optional<std::vector<std::vector<CsvSample>>> ReadCsvTable(const CsvRequest& request,
                                                                LoadContext& context);

}  // namespace takt
