#pragma once

#include <sstream>

#include "core/report/csv_rows.h"
#include "core/report/summary.h"
#include "sim/virtual_node.h"

namespace takt::fuzz {

// Makes what the commands print of a run, and throws it away.
class Figures : public Observer {
 public:
  Figures(const Plan& plan, Instant end) : summary_(plan, end), rows_(plan, end, csv_) {}

  void Observe(Index /*node*/, const Event& event) override {
    summary_.Add(event);
    rows_.Add(event);
  }

  void Close() {
    summary_.Close();
    rows_.WriteBefore(kNever);
    csv_ << summary_.Table() << summary_.Json();
  }

 private:
  std::ostringstream csv_;
  Summary summary_;
  CsvRows rows_;
};

}  // namespace takt::fuzz
