#pragma once

#include <array>
#include <deque>
#include <map>
#include <string>

#include "core/report/columns.h"
#include "lib/recording/header.h"

namespace takt {

// Compares the signals and device writes of a recording with those of another system, by name and instant.
class OutputComparison {
 public:
  enum Side : std::uint8_t { kRecorded, kTried };

  OutputComparison(const Plan& recorded, const Plan& tried, const RecordedRun& run);

  void Add(Side side, const Event& event);
  // After the last event. Nothing if all is the same; else the first difference, and a table of all.
  std::optional<std::string> Close();

 private:
  struct Track {
    std::array<std::deque<Columns::Row>, 2> waiting;
    std::int64_t values = 0;
    std::int64_t differences = 0;
    double largest = 0;
    Instant first = kNever;
    std::string first_text;
  };

  void CompareOldest(Track& track);

  const RecordedRun& run_;
  std::array<Columns, 2> columns_;
  std::map<std::string, Track> tracks_;  // of the names that both systems have
};

}  // namespace takt
