#pragma once

#include <iosfwd>
#include <vector>

#include "core/report/columns.h"

namespace takt {

// Turns events into the rows of --csv: `time_ns,name,value`, in [origin, end), by time and then name.
class CsvRows {
 public:
  // Writes the header.
  CsvRows(const Plan& plan, Instant end, std::ostream& out);

  void Add(const Event& event);
  // Writes the rows before `limit`, for which no more events may come. kNever writes all.
  void WriteBefore(Instant limit);
  std::size_t waiting() const { return rows_.size(); }

 private:
  using Row = Columns::Row;

  Instant end_;
  std::ostream& out_;
  Columns columns_;
  std::vector<Index> ranks_;  // of the columns, by name
  std::vector<Row> rows_;
  bool has_receipts_ = false;
};

}  // namespace takt
