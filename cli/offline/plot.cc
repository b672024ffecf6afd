#include "cli/offline/plot.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "core/report/summary.h"
#include "gateway/dashboard/web_files.h"

namespace takt::cli {

Plot::Plot(const Plan& plan, Instant end)
    : plan_(plan), end_(end), columns_(plan), series_(columns_.all().size()) {}

void Plot::Add(const Event& event) {
  if (const auto* missed = std::get_if<event::Missed>(&event); missed != nullptr && missed->start < end_) {
    misses_ += missed->count;
    if (notes_.size() < kMostMarks) notes_.push_back({missed->start, Describe(plan_, *missed), true});
  }
  const std::optional<Columns::Row> row = columns_.RowOf(event);
  if (!row || row->at < kOrigin || row->at >= end_) return;
  Series& series = series_[row->column];
  Append(series, {row->at, AsNumber(columns_[row->column].type, row->value)});
  if (series.points.size() <= kMostPoints) return;
  const auto [first, last] = std::ranges::minmax(series.points, {}, &Point::at);
  series.bucket = (last.at - first.at) / static_cast<std::int64_t>(kMostPoints / 4) + Duration{1};
  for (const Point& point : std::exchange(series.points, {})) Append(series, point);
}

void Plot::Append(Series& series, Point point) {
  std::vector<Point>& points = series.points;
  points.push_back(point);
  if (series.bucket == Duration::zero() || points.size() < 3) return;
  const auto three = points.end() - 3;
  if ((three->at - kOrigin) / series.bucket != (point.at - kOrigin) / series.bucket) return;
  const auto [least, greatest] = std::ranges::minmax_element(three, points.end(), {}, &Point::value);
  auto middle = three;
  while (middle == least || middle == greatest) ++middle;
  points.erase(middle);
}

void Plot::Mark(Instant at, std::string text) { notes_.push_back({at, std::move(text), false}); }

std::string Plot::Page() const {
  using Json = nlohmann::json;
  Instant start = kNever;
  for (const Series& series : series_)
    start = std::min(start, series.points.empty() ? kNever : series.points.front().at);
  // A live run may count from the Unix epoch.
  const Instant zero = start != kNever && start > kOrigin + std::chrono::hours(24 * 365) ? start : kOrigin;
  Json data{{"name", plan_.name}, {"misses", misses_}, {"series", Json::array()}, {"notes", Json::array()}};
  for (Index column = 0; column < series_.size(); ++column) {
    Json points = Json::array();
    for (const Point& point : series_[column].points)
      points.push_back({Seconds(point.at - zero), point.value});
    if (points.empty()) continue;
    const bool device = column < plan_.channels.size();
    data["series"].push_back(
        {{"name", columns_[column].name},
         {"kind", !device                         ? "signal"
                  : plan_.channels[column].output ? "written"
                                                  : "read"},
         {"whole", !IsReal(columns_[column].type) && columns_[column].type != Type::kTime},
         {"thinned", series_[column].bucket != Duration::zero()},
         {"points", std::move(points)}});
  }
  for (const Note& note : notes_)
    data["notes"].push_back({{"at", Seconds(note.at - zero)}, {"text", note.text}, {"miss", note.miss}});

  std::string text;
  for (const char c : data.dump(-1, ' ', false, Json::error_handler_t::replace))
    text += c == '<' ? "\\u003c" : std::string(1, c);  // so that no name can end the script
  std::string page(*gateway::WebFile("plot.html"));
  const auto fill = [&page](std::string_view mark, std::string_view with) {
    page.replace(page.find(mark), mark.size(), with);
  };
  fill("\"DATA\"", text);
  fill("/* CHART_JS */", *gateway::WebFile("chart.min.js"));
  return page;
}

}  // namespace takt::cli
