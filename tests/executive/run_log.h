#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "core/kernel/event.h"
#include "core/plan/plan.h"
#include "tests/events_of.h"

namespace takt::testing {

// What can be seen of a run from outside its executives.
struct RunLog {
  struct Datagram {
    std::string sender;
    Instant sent;
    std::string signals;  // "speed#3 current#3", by name and instance
    std::size_t copies = 1;
  };

  // "sender: signals" for each that has any, sorted.
  std::vector<std::string> Signals() const {
    std::vector<std::string> lines;
    for (const Datagram& datagram : datagrams) {
      if (!datagram.signals.empty()) lines.push_back(datagram.sender + ": " + datagram.signals);
    }
    std::ranges::sort(lines);
    return lines;
  }

  template <typename Kind>
  std::vector<Kind> All() const {
    return EventsOf<Kind>(events);
  }

  std::vector<Datagram> datagrams;  // of the nodes, as they left
  std::vector<Event> events;
};

inline void AppendSignal(std::string& signals, const std::string& name, std::int64_t instance) {
  signals += (signals.empty() ? "" : " ") + name + "#" + std::to_string(instance);
}

}  // namespace takt::testing
