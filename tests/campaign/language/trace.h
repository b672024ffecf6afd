#pragma once

#include <map>
#include <string_view>
#include <utility>
#include <vector>

#include "core/value.h"
#include "tests/campaign/language/system.h"

namespace takt::campaign::language {

// What was seen of one run. `truly` is true time; all other instants are by the node's own clock.
struct Trace {
  struct Write {
    double truly = 0;
    double clock = 0;
    double at = 0;  // the instant that the device was given
    Value value;
  };
  struct Reading {
    double truly = 0;
    int value = 0;  // kNone if it failed
    double at = 0;
  };
  // A release that the node reported as ended.
  struct Ending {
    double truly = 0;
    double start = 0;
    int node = 0;
    Stamp::Phase phase = Stamp::Phase::kRunning;
    std::string_view miss;  // its cause; empty if it was good
  };
  struct Stop {
    double truly = 0;
    int actor = 0;
  };
  using Writes = std::vector<Write>;

  const Writes& Taken(int device, Port port) const {
    static const Writes kNothing;
    const auto found = taken.find({device, port});
    return found == taken.end() ? kNothing : found->second;
  }

  std::map<std::pair<int, Port>, Writes> taken;    // by the plant, for each device and channel
  std::map<std::pair<int, Port>, Writes> claimed;  // likewise, by the node: only `at` and `value`
  std::vector<Writes> refused;                     // of the channel `main`, by device
  std::vector<std::vector<Reading>> readings;      // by device
  std::vector<std::vector<Reading>> events;        // by device
  std::vector<std::vector<Ending>> endings;        // by actor, and then by watcher
  std::vector<Stop> stops;
  double first_late_frame = -1;
};

}  // namespace takt::campaign::language
