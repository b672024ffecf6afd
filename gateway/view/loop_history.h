#pragma once

#include <array>
#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "gateway/view/node_view.h"
#include "gateway/view/waterfall.h"

namespace takt::gateway {

// The figures of a transaction over some span of time.
struct LoopFigures {
  struct Spread {
    Duration p50;
    Duration p99;
    Duration max;
    Duration jitter;  // from the 5th to the 95th percentile
  };
  std::int64_t instances = 0;
  std::int64_t misses = 0;
  std::array<std::int64_t, kMissCauseNames.size()> by_cause{};
  std::optional<Spread> latency;  // its jitter is what outputs would have if they were written at once
  std::optional<Spread> output_error;
};

// The last two minutes of one transaction, from the events of all its nodes, in bounded memory.
class LoopHistory {
 public:
  struct Second {
    LoopFigures figures;
    // Kept only while the second is recent.
    std::vector<Duration> latencies;
    std::vector<Duration> output_errors;
    std::optional<Waterfall> slowest;
    GatewayTime touched;
    bool changed = false;
  };
  struct LastMiss {
    GatewayTime at;
    MissCause cause;
    std::optional<Waterfall> waterfall;
  };
  using Seconds = std::map<std::chrono::sys_seconds, Second>;
  static constexpr std::chrono::seconds kRecent{10};

  LoopHistory(const Plan& plan, Index transaction);

  // Where the reports of an instance are gathered. It began at `start`, and is heard of at `now`.
  InstanceTrace& Trace(std::int64_t instance, GatewayTime start, GatewayTime now);
  void AddEnd(const event::InstanceEnded& ended, GatewayTime start, GatewayTime now);
  void AddOutput(Duration error, GatewayTime at, GatewayTime now);
  // Counts the instances of which nothing more can be expected, and forgets what is old.
  void Advance(GatewayTime now);

  const Seconds& seconds() const { return seconds_; }
  GatewayTime CompleteUntil(GatewayTime now) const { return now - patience_; }
  const LoopFigures& recent() const { return recent_; }
  Duration recent_span() const { return recent_span_; }
  const std::optional<LastMiss>& last_miss() const { return last_miss_; }
  std::optional<GatewayTime> last_end() const { return last_end_; }
  const Waterfall* Typical() const;  // that of the median latency among the last good instances
  const Waterfall* Slowest(GatewayTime now) const;

 private:
  struct Open {
    GatewayTime start;
    GatewayTime heard;
    InstanceTrace trace;
    std::vector<event::InstanceEnded> ends;
  };

  Open& OpenInstance(std::int64_t instance, GatewayTime start, GatewayTime now);
  Second& SecondOf(GatewayTime at, GatewayTime now);
  void Settle(const Open& open, GatewayTime now);
  void SumRecent(GatewayTime now);

  const Plan& plan_;
  Index transaction_;
  std::size_t reporters_ = 0;  // nodes with a terminal member
  Duration patience_;
  Duration recent_span_;
  std::map<std::int64_t, Open> open_;
  Seconds seconds_;
  LoopFigures recent_;
  GatewayTime summed_;
  std::deque<std::pair<GatewayTime, Waterfall>> latest_good_;
  std::optional<LastMiss> last_miss_;
  std::optional<GatewayTime> last_end_;
};

}  // namespace takt::gateway
