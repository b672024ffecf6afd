#include "core/kernel/csv_rows.h"

#include <algorithm>
#include <numeric>
#include <ostream>

namespace takt {

CsvRows::CsvRows(const Plan& plan, Instant end, std::ostream& out) : end_(end), out_(out) {
  for (const ChannelPlan& channel : plan.channels) columns_.push_back({channel.name, channel.type});
  for (const SignalPlan& signal : plan.signals) {
    first_variable_.push_back(static_cast<Index>(columns_.size()));
    for (const Variable& variable : signal.variables)
      columns_.push_back({signal.name + "." + variable.name, variable.type});
  }
  std::vector<Index> by_name(columns_.size());
  std::iota(by_name.begin(), by_name.end(), 0);
  std::ranges::sort(by_name, [this](Index a, Index b) { return columns_[a].name < columns_[b].name; });
  for (Index rank = 0; rank < by_name.size(); ++rank) columns_[by_name[rank]].rank = rank;
  out_ << "time_ns,name,value\n";
}

void CsvRows::Add(const Event& event) {
  if (const auto* sampled = std::get_if<event::Sampled>(&event)) {
    AddRow(sampled->at, sampled->channel, sampled->value);
  } else if (const auto* written = std::get_if<event::Written>(&event)) {
    if (written->reason != event::Written::Reason::kLifecycle)
      AddRow(written->at, written->channel, written->value);
  } else if (const auto* published = std::get_if<event::Published>(&event)) {
    AddRow(published->at, first_variable_[published->signal] + published->variable, published->value);
  }
}

void CsvRows::AddRow(Instant at, Index column, Value value) {
  if (at >= kOrigin && at < end_) rows_.push_back({at, column, value});
}

void CsvRows::WriteBefore(Instant limit) {
  std::ranges::stable_sort(rows_, {},
                           [this](const Row& row) { return std::pair(row.at, columns_[row.column].rank); });
  const auto kept = std::ranges::lower_bound(rows_, limit, {}, &Row::at);
  for (auto row = rows_.begin(); row != kept; ++row) {
    const Column& column = columns_[row->column];
    out_ << Nanos(row->at) << ',' << column.name << ',' << FormatValue(column.type, row->value) << '\n';
  }
  rows_.erase(rows_.begin(), kept);
}

}  // namespace takt
