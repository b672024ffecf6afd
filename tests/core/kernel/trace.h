#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <sstream>
#include <string>
#include <vector>

#include "core/report/csv_rows.h"
#include "core/text.h"
#include "tests/events_of.h"

namespace takt::testing {

// The events of a run, as short texts that a test can state in full. Times are in milliseconds.
class Trace {
 public:
  explicit Trace(const Plan& plan) : plan_(plan) {}

  void Add(const Event& event) { events_.push_back(event); }
  void Clear() { events_.clear(); }

  template <typename Kind>
  std::vector<Kind> All() const {
    return EventsOf<Kind>(events_);
  }

  std::string Csv(Instant end = kNever) const {
    std::ostringstream text;
    CsvRows rows(plan_, end, text);
    for (const Event& event : events_) rows.Add(event);
    rows.WriteBefore(kNever);
    return text.str();
  }

  // The CSV's rows for one name: "8:1.5 18:2".
  std::string Rows(const std::string& name, Instant end = kNever) const {
    std::vector<std::string> rows;
    std::istringstream lines(Csv(end));
    for (std::string line; std::getline(lines, line);) {
      const std::size_t at = line.find("," + name + ",");
      if (at != std::string::npos)
        rows.push_back(fmt::format("{}:{}", std::stod(line) / 1e6, line.substr(at + name.size() + 2)));
    }
    return Join(rows, " ");
  }

  // The starts and causes of a task's misses: "20:stale 30:stall*4".
  std::string Misses(const std::string& task) const {
    std::vector<std::string> misses;
    for (const event::Missed& missed : All<event::Missed>()) {
      if (plan_.tasks[missed.task].name != task) continue;
      misses.push_back(fmt::format("{}:{}{}", static_cast<double>(Nanos(missed.start)) / 1e6,
                                   MissCauseName(missed.cause),
                                   missed.count > 1 ? fmt::format("*{}", missed.count) : ""));
    }
    return Join(misses, " ");
  }

  std::ptrdiff_t Notices(event::Notice::Kind kind) const {
    return std::ranges::count(All<event::Notice>(), kind, &event::Notice::kind);
  }

 private:
  const Plan& plan_;
  std::vector<Event> events_;
};

constexpr Instant Ms(double milliseconds) { return AtNanos(static_cast<std::int64_t>(milliseconds * 1e6)); }

}  // namespace takt::testing
