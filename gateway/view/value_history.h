#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/kernel/event.h"
#include "core/plan/plan.h"
#include "gateway/view/node_view.h"

namespace takt::gateway {

// The last two minutes of every device channel and signal variable, for plots. Of each tenth of a second it
// keeps the least and the greatest value, so that no spike is lost.
class ValueHistory {
 public:
  struct Point {
    GatewayTime at;
    double value = 0;
  };

  explicit ValueHistory(const Plan& plan);

  void AddChannel(Index channel, Value value, GatewayTime at);
  // The device has refused `value`, which was the last to be added.
  void TakeBack(Index channel, Value value);
  void AddVariable(Index signal, Index variable, Value value, GatewayTime at);

  std::vector<std::string> Names() const { return NamesOf(series_); }
  // In order of time, and then the latest value, however old. None for an unknown name.
  std::vector<Point> Points(std::string_view name, GatewayTime from) const;

 private:
  struct Bin {
    Point least;
    Point greatest;
  };
  struct Undo {
    Bin bin;
    Point latest;
  };
  struct Series {
    std::string name;
    Type type;
    std::vector<Bin> bins;  // a ring by time, made at the first value
    Point latest;
    std::optional<Undo> undo{};  // what the latest value replaced
  };

  static void Add(Series& series, Value value, GatewayTime at);

  std::vector<Series> series_;  // the Plan's channels, then each signal's variables
  std::vector<std::size_t> first_variable_;
};

}  // namespace takt::gateway
