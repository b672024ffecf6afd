#pragma once

#include <optional>
#include <vector>

#include "core/kernel/event.h"
#include "core/plan/plan.h"

namespace takt::gateway {

// What the nodes reported of one instance of a transaction.
struct InstanceTrace {
  struct Arrival {
    Index signal;
    Index node;
    Duration after_start;
  };
  std::vector<event::Completed> completed;
  std::vector<event::Missed> missed;
  std::vector<Arrival> arrivals;
};

// Times count from the instance's start.
struct Stage {
  enum class Kind : std::uint8_t {
    kSample,  // until the inputs were latched
    kWait,    // from having its inputs until the body began
    kBody,
    kHop,  // from the end of the producer's body until the arrival on the task's node
  };
  Kind kind;
  Index task;
  Duration from;
  Duration to;
  bool unfinished = false;  // the instance failed here, and `to` is when it was given up
  Index signal = kNoIndex;  // of a hop
  Index sender = kNoIndex;  // of a hop: the node

  Duration length() const { return to - from; }
};

// The path through an instance that took longest, or on which it failed. Each stage begins where the one
// before it ended, so those of a good instance add up to its latency exactly.
struct Waterfall {
  std::int64_t instance = 0;
  std::vector<Stage> stages;
  std::optional<event::Missed> miss;  // the first on the path

  Duration length() const { return stages.empty() ? Duration::zero() : stages.back().to; }
};

// Nothing if too little was reported to tell.
std::optional<Waterfall> TraceWaterfall(const Plan& plan, Index transaction, const InstanceTrace& trace);

}  // namespace takt::gateway
