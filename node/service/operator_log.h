#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <tuple>

#include "core/kernel/event.h"
#include "core/plan/plan.h"

namespace takt {

// Tells an operator of misses and notices, at a bounded rate. `now` is any steady time.
class OperatorLog {
 public:
  using Write = std::function<void(bool warning, const std::string& line)>;

  // Gives the names of the channels that fail now, as the Plan has them.
  using FailingChannels = std::function<std::set<std::string>()>;

  OperatorLog(const Plan& plan, Write write, FailingChannels failing = {})
      : plan_(plan), write_(std::move(write)), failing_(std::move(failing)) {}

  void Add(const Event& event, Duration now);
  // Writes the lines that were held back and whose turn has come.
  void Flush(Duration now);

 private:
  // The same kind of thing about the same subject.
  struct Topic {
    Event latest;
    std::int64_t held = 0;
    Duration quiet_until = Duration::min();
    Duration pause{};
    Duration waits_until = Duration::min();  // for safe values that are under way
  };

  void Follow(const event::Written& written);
  bool AwaitsSafeValues(const Topic& topic, Duration now) const;
  std::string DescribeSafeOutputs(const ActorPlan& actor) const;
  void Say(Topic& topic, Duration now);

  const Plan& plan_;
  Write write_;
  FailingChannels failing_;
  std::set<Index> safe_under_way_;  // channels
  std::map<std::tuple<int, Index, Index>, Topic> topics_;
  Duration budget_used_until_{};
};

}  // namespace takt
