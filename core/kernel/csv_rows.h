#pragma once

#include <iosfwd>
#include <string>
#include <vector>

#include "core/kernel/event.h"
#include "core/model/plan.h"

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
  struct Column {
    std::string name;
    Type type;
    Index rank = 0;  // by name
  };
  struct Row {
    Instant at;
    Index column;
    Value value;
  };

  void AddRow(Instant at, Index column, Value value);

  Instant end_;
  std::ostream& out_;
  std::vector<Column> columns_;  // the Plan's channels, then each signal's variables
  std::vector<Index> first_variable_;
  std::vector<Row> rows_;
};

}  // namespace takt
