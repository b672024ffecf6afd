#include "sim/replay/output_comparison.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/table.h"

namespace takt {

OutputComparison::OutputComparison(const Plan& recorded, const Plan& tried, const RecordedRun& run)
    : run_(run), columns_{Columns(recorded), Columns(tried)} {
  for (const Columns::Column& column : columns_[kRecorded].all()) {
    if (FindByName(columns_[kTried].all(), column.name)) tracks_[column.name];
  }
}

void OutputComparison::Add(Side side, const Event& event) {
  // What the system wrote counts here, whatever a device made of it.
  Event told = event;
  if (auto* written = std::get_if<event::Written>(&told)) {
    if (!written->first_word()) return;
    written->fate = event::Written::Fate::kTaken;
  }
  const std::optional<Columns::Row> row = columns_[side].RowOf(told);
  if (!row || row->at >= run_.end || std::holds_alternative<event::Sampled>(event)) return;
  const auto found = tracks_.find(columns_[side][row->column].name);
  if (found == tracks_.end()) return;
  Track& track = found->second;
  track.waiting[side].push_back(*row);
  while (!track.waiting[kRecorded].empty() && !track.waiting[kTried].empty()) CompareOldest(track);
}

void OutputComparison::CompareOldest(Track& track) {
  Instant at = kNever;
  for (const auto& rows : track.waiting) at = std::min(at, rows.empty() ? kNever : rows.front().at);
  std::array<std::string, 2> texts{"no value", "no value"};
  std::array<std::optional<double>, 2> numbers;
  for (const Side side : {kRecorded, kTried}) {
    std::deque<Columns::Row>& rows = track.waiting[side];
    if (rows.empty() || rows.front().at != at) continue;
    const Type type = columns_[side][rows.front().column].type;
    texts[side] = FormatValue(type, rows.front().value);
    numbers[side] = AsNumber(type, rows.front().value);
    rows.pop_front();
  }
  ++track.values;
  if (texts[kRecorded] == texts[kTried]) return;
  if (numbers[kRecorded] && numbers[kTried])
    track.largest = std::max(track.largest, std::abs(*numbers[kRecorded] - *numbers[kTried]));
  if (track.differences++ > 0) return;
  track.first = at;
  track.first_text = fmt::format("  recorded: {}\n  tried:    {}", texts[kRecorded], texts[kTried]);
}

std::optional<std::string> OutputComparison::Close() {
  std::vector<std::vector<std::string>> table{
      {"name", "instants", "differ", "first at", "largest difference"}};
  for (auto& [name, track] : tracks_) {
    while (!track.waiting[kRecorded].empty() || !track.waiting[kTried].empty()) CompareOldest(track);
    if (track.differences == 0) continue;
    table.push_back({name, std::to_string(track.values), std::to_string(track.differences),
                     run_.Describe(track.first), fmt::format("{:.6g}", track.largest)});
  }
  if (table.size() == 1) return std::nullopt;
  const auto& [name, first] =
      *std::ranges::min_element(tracks_, {}, [](const auto& entry) { return entry.second.first; });
  std::string rows = FormatTable(table);
  rows.pop_back();
  return fmt::format("The outputs first differ at {}, in {}:\n{}\n\n{}", run_.Describe(first.first), name,
                     first.first_text, rows);
}

}  // namespace takt
