#pragma once

#include <string>
#include <vector>

#include "core/report/columns.h"

namespace takt::cli {

// Every value of a run against time, with its misses, as one page that needs nothing else.
class Plot {
 public:
  // Above this, a value's neighbouring points give way to their least and greatest, so that peaks stay.
  static constexpr std::size_t kMostPoints = 20'000;
  static constexpr std::size_t kMostMarks = 1000;

  Plot(const Plan& plan, Instant end);

  void Add(const Event& event);
  // A line through all charts, which is listed above them.
  void Mark(Instant at, std::string text);
  std::string Page() const;

 private:
  struct Point {
    Instant at;
    double value;
  };
  struct Series {
    std::vector<Point> points;
    Duration bucket{};  // no more than two points stay within one; zero while all stay
  };
  struct Note {
    Instant at;
    std::string text;
    bool miss;
  };

  static void Append(Series& series, Point point);

  const Plan& plan_;
  Instant end_;
  Columns columns_;
  std::vector<Series> series_;
  std::vector<Note> notes_;
  std::int64_t misses_ = 0;
};

}  // namespace takt::cli
