#include "core/report/csv_rows.h"

#include <algorithm>
#include <numeric>
#include <ostream>

namespace takt {

CsvRows::CsvRows(const Plan& plan, Instant end, std::ostream& out)
    : end_(end), out_(out), columns_(plan), ranks_(columns_.all().size()) {
  std::vector<Index> by_name(ranks_.size());
  std::iota(by_name.begin(), by_name.end(), 0);
  std::ranges::sort(by_name, [this](Index a, Index b) { return columns_[a].name < columns_[b].name; });
  for (Index rank = 0; rank < by_name.size(); ++rank) ranks_[by_name[rank]] = rank;
  out_ << "time_ns,name,value\n";
}

void CsvRows::Add(const Event& event) {
  const auto* written = std::get_if<event::Written>(&event);
  has_receipts_ = has_receipts_ || (written != nullptr && written->fate == event::Written::Fate::kUnderWay);
  if (written != nullptr && written->fate == event::Written::Fate::kRefused) {
    const auto refused = std::find_if(rows_.rbegin(), rows_.rend(),
                                      [&](const Row& row) { return row.column == written->channel; });
    if (refused != rows_.rend() && refused->at == written->at) rows_.erase(std::next(refused).base());
  }
  const std::optional<Row> row = columns_.RowOf(event);
  if (row && row->at >= kOrigin && row->at < end_) rows_.push_back(*row);
}

void CsvRows::WriteBefore(Instant limit) {
  // The row of a write that is under way comes with its receipt, and has the instant of the write.
  if (has_receipts_ && limit != kNever) limit -= std::chrono::seconds(10);
  std::ranges::stable_sort(rows_, {},
                           [this](const Row& row) { return std::pair(row.at, ranks_[row.column]); });
  const auto kept = std::ranges::lower_bound(rows_, limit, {}, &Row::at);
  for (auto row = rows_.begin(); row != kept; ++row) {
    const Columns::Column& column = columns_[row->column];
    const bool again = row != rows_.begin() && std::prev(row)->at == row->at &&
                       std::prev(row)->column == row->column && std::prev(row)->value == row->value;
    if (again && column.replicated) continue;
    out_ << Nanos(row->at) << ',' << column.name << ',' << FormatValue(column.type, row->value) << '\n';
  }
  rows_.erase(rows_.begin(), kept);
}

}  // namespace takt
