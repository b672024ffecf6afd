#pragma once

#include <map>
#include <optional>

#include "core/kernel/event.h"
#include "core/plan/plan.h"
#include "gateway/view/node_view.h"

namespace takt::gateway {

// Finds the signals whose values keep reaching a node so late that they pass their max_age before the next
// one comes. A few late frames, as after a stalled host, are no finding.
class LateValues {
 public:
  // For so long every value must have come late.
  static constexpr Duration kPersistence = std::chrono::milliseconds(500);

  struct Arrival {
    const event::Arrived& event;
    const TaskPlan& producer;
    Index receiver;
    Duration clock_behind;  // how far the sender's clock seems to be behind the receiver's
    GatewayTime at;
  };
  struct Finding {
    GatewayTime at;  // of the last late value
    Index sender = kNoIndex;
    Duration transit{};  // by the two clocks, so with `clock_behind` in it
    Duration clock_behind{};
    bool stale_on_arrival = false;
  };

  explicit LateValues(const Plan& plan) : plan_(plan) {}

  void Add(const Arrival& arrival);
  // The last one, however old it is.
  std::optional<Finding> Find(Index signal, Index receiver) const;

 private:
  // Of values that all came late.
  struct Streak {
    GatewayTime since;  // its start, or its last finding
    Duration clock_behind;
    bool found = false;
  };
  struct Input {
    std::optional<Streak> streak;
    std::optional<Finding> finding;
  };

  const Plan& plan_;
  std::map<std::pair<Index, Index>, Input> inputs_;  // by signal and receiver
};

}  // namespace takt::gateway
