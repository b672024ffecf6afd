#include "gateway/view/value_history.h"

#include <algorithm>

namespace takt::gateway {
namespace {

constexpr std::chrono::milliseconds kValueBin{100};

std::size_t ValueBinOf(GatewayTime at) { return static_cast<std::size_t>(at.time_since_epoch() / kValueBin); }

}  // namespace

ValueHistory::ValueHistory(const Plan& plan) {
  for (const ChannelPlan& channel : plan.channels) series_.push_back({channel.name, channel.type});
  for (const SignalPlan& signal : plan.signals) {
    first_variable_.push_back(series_.size());
    if (signal.hidden()) continue;
    for (const Variable& variable : signal.variables)
      series_.push_back({signal.name + "." + variable.name, variable.type});
  }
}

void ValueHistory::AddChannel(Index channel, Value value, GatewayTime at) {
  Add(series_[channel], value, at);
}

void ValueHistory::TakeBack(Index channel, Value value) {
  Series& series = series_[channel];
  if (!series.undo || series.latest.value != AsNumber(series.type, value)) return;
  series.bins[ValueBinOf(series.latest.at) % series.bins.size()] = series.undo->bin;
  series.latest = series.undo->latest;
  series.undo.reset();
}

void ValueHistory::AddVariable(Index signal, Index variable, Value value, GatewayTime at) {
  if (const std::size_t index = first_variable_[signal] + variable; index < series_.size())
    Add(series_[index], value, at);
}

void ValueHistory::Add(Series& series, Value value, GatewayTime at) {
  series.bins.resize(kHistorySpan / kValueBin);
  const Point point{at, AsNumber(series.type, value)};
  Bin& bin = series.bins[ValueBinOf(at) % series.bins.size()];
  series.undo = {bin, series.latest};
  series.latest = point;
  if (ValueBinOf(bin.least.at) != ValueBinOf(at)) bin = {point, point};
  // Of equal values the last is the least and the first the greatest, so that both ends of a level show.
  if (point.value <= bin.least.value) bin.least = point;
  if (point.value > bin.greatest.value) bin.greatest = point;
}

std::vector<ValueHistory::Point> ValueHistory::Points(std::string_view name, GatewayTime from) const {
  const std::optional<Index> found = FindByName(series_, name);
  if (!found || series_[*found].latest.at == GatewayTime{}) return {};
  const Series& series = series_[*found];
  std::vector<Point> points;
  for (const Bin& bin : series.bins) {
    if (bin.least.at < from) continue;
    points.push_back(bin.least);
    if (bin.greatest.at != bin.least.at) points.push_back(bin.greatest);
  }
  std::ranges::sort(points, {}, &Point::at);
  if (points.empty() || points.back().at < series.latest.at) points.push_back(series.latest);
  return points;
}

}  // namespace takt::gateway
