#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/kernel/event.h"
#include "core/plan/plan.h"

namespace takt {

// All that has a value over time: the Plan's channels, then each signal's variables.
class Columns {
 public:
  struct Column {
    std::string name;
    Type type;
    bool replicated = false;  // several nodes tell of each value
  };
  struct Row {
    Instant at;
    Index column;
    Value value;
  };

  explicit Columns(const Plan& plan);

  const std::vector<Column>& all() const { return columns_; }
  const Column& operator[](Index column) const { return columns_[column]; }
  Index Of(Index signal, Index variable) const { return first_variable_[signal] + variable; }
  // The value that an event tells of. The safe values at start and exit are none, and nor is a write that
  // the device has not got.
  std::optional<Row> RowOf(const Event& event) const;

 private:
  std::vector<Column> columns_;
  std::vector<Index> first_variable_;
};

}  // namespace takt
