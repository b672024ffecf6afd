#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "core/plan/plan.h"
#include "core/text.h"
#include "tests/dice.h"

namespace takt::testing {

// What makes a body lengthy.
inline constexpr const char* kLoopingBlocks =
    "{w: {type: st, code: 'VAR i : dint; END_VAR i := 0; WHILE i < 3 DO i := i + 1; END_WHILE;'}}";

// A signal with `width` variables, and the outputs that fill them.
inline std::string WideSignal(const std::string& name, int width) {
  std::string variables = "v: lreal";
  for (int i = 1; i < width; ++i) variables += fmt::format(", w{}: lreal", i);
  return fmt::format("{}: {{vars: {{{}}}, max_age: none}}", name, variables);
}

inline std::string WideOutputs(const std::string& name, int width, const std::string& value = "1") {
  std::string outputs = fmt::format("{}.v: {}", name, value);
  for (int i = 1; i < width; ++i) outputs += fmt::format(", {}.w{}: 0.5", name, i);
  return outputs;
}

// A random system with many actors of every kind on three nodes and few different instants, so that results
// often meet. Periods are `period_ms` or twice that, and nothing is missed while delays and stalls stay far
// below that.
class CrowdedSystem {
 public:
  CrowdedSystem(std::uint64_t seed, int period_ms) : dice_(seed), period_(period_ms) {
    for (Index& scheduler : schedulers_) scheduler = dice_.Below(kSchedulerNames.size());
    for (int count = dice_.Between(6, 18); count > 0; --count) AddActor();
    // A replica cannot end its transaction.
    members_.emplace_back("last");
    actors_ +=
        fmt::format("  last: {{node: n0, wcet: 1us, outputs: {{{}}}}}\n", AddOutputs(kMember, of_replicas_));
    std::string bus =
        fmt::format("max_delay: 2ms, mtu: {}, copies: {}", dice_.OneIn(2) ? 576 : 1500, dice_.Between(1, 2));
    if (dice_.OneIn(5)) bus += fmt::format(", round: {}us, bitrate: 1Gbit", 50 * period_);
    text_ = fmt::format("takt: 1\nname: crowded\nclock: {{max_offset: 10us}}\nbus: {{{}}}\nnodes:\n", bus);
    for (Index node = 0; node < 3; ++node)
      text_ += fmt::format("  n{}: {{scheduler: {}, wake_latency: 50us}}\n", node,
                           kSchedulerNames[schedulers_[node]]);
    text_ += "signals:\n" + signals_ + "actors:\n" + actors_;
    text_ +=
        fmt::format("transactions: {{t: {{period: {}ms, actors: [{}]}}}}\n", period_, Join(members_, ", "));
  }

  const std::string& text() const { return text_; }

 private:
  enum Kind : std::uint8_t { kMember, kPeriodic, kImmediate, kTriggered };

  void AddActor() {
    const std::string name = fmt::format("a{}", count_++);
    const Kind kind =
        std::array{kMember, kMember, kMember, kPeriodic, kPeriodic, kImmediate, kTriggered}[dice_.Below(
            all_.empty() ? 6 : 7)];
    const Index node = dice_.Below(3);
    const bool replicated = kind == kMember && dice_.OneIn(8);
    std::string keys =
        replicated ? fmt::format("node: [n{}, n{}]", node, (node + 1) % 3) : fmt::format("node: n{}", node);
    if (kind == kPeriodic) keys += fmt::format(", period: {}ms", period_ * dice_.Between(1, 2));
    if (kind == kImmediate) keys += fmt::format(", period: {}ms, deadline: none", period_);
    if (kind == kTriggered) keys += fmt::format(", trigger: {}", all_[dice_.Below(all_.size())]);
    keys += fmt::format(", wcet: {}us", dice_.OneIn(20) ? 1100 : std::max(dice_.Between(-40, 200), 0));
    if (!replicated && Scheduler(schedulers_[node]) < Scheduler::kEdf && dice_.OneIn(4))
      keys += ", priority: 1";
    if (dice_.OneIn(8)) keys += fmt::format(", blocks: {}", kLoopingBlocks);
    std::string value = "1";
    for (int inputs = kind == kMember && !chained_.empty() ? dice_.Between(0, 2) : 0; inputs > 0; --inputs)
      value += fmt::format(" + {}.v", chained_[dice_.Below(chained_.size())]);
    actors_ += fmt::format("  {}: {{{}, outputs: {{{}}}}}\n", name, keys, AddOutputs(kind, value));
    if (replicated) of_replicas_ += " + " + all_.back() + ".v";
    if (kind == kMember) members_.push_back(name);
  }

  std::string AddOutputs(Kind kind, const std::string& value) {
    std::vector<std::string> outputs;
    for (int count = dice_.OneIn(3) ? dice_.Between(2, 4) : 1; count > 0; --count) {
      const std::string signal = all_.emplace_back(fmt::format("s{}", all_.size()));
      const int width = dice_.OneIn(3) ? dice_.Between(2, 16) : 1;
      signals_ += "  " + WideSignal(signal, width) + "\n";
      outputs.push_back(WideOutputs(signal, width, value));
      if (kind == kMember) chained_.push_back(signal);
    }
    return Join(outputs, ", ");
  }

  Dice dice_;
  int period_;
  std::array<Index, 3> schedulers_{};
  int count_ = 0;
  std::vector<std::string> members_;
  std::vector<std::string> chained_;  // the members' signals
  std::vector<std::string> all_;
  std::string of_replicas_ = "1";  // the sum of their results
  std::string signals_;
  std::string actors_;
  std::string text_;
};

}  // namespace takt::testing
