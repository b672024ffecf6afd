#pragma once

#include <map>
#include <optional>
#include <string>

#include "core/kernel/event.h"
#include "core/plan/plan.h"

namespace takt {

// The worst times that a run showed.
class MeasuredTimes {
 public:
  // The events' indices refer to `recorded`.
  explicit MeasuredTimes(const Plan& recorded) : recorded_(recorded) {}

  void Add(const Event& event);

  // Worsens them by the share `margin` and gives them to `plan`, by name, unless it states worse ones.
  // Returns a table of what was measured and what is used. Throws if the run was of another system.
  std::string ApplyTo(Plan& plan, double margin) const;

 private:
  struct Task {
    std::optional<Duration> execution;
    Duration latch_latency{};
    std::optional<Duration> interval;
    Instant last_start = kNever;
    std::int64_t overruns = 0;
  };

  Task& Released(Index index, Instant start);

  const Plan& recorded_;
  std::map<std::string, Task> tasks_;
  std::optional<Duration> delay_;
};

}  // namespace takt
