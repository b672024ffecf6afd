#pragma once

#include <fstream>
#include <functional>
#include <map>
#include <sstream>

#include "gateway/view/system_view.h"
#include "lib/rpc/names.h"
#include "sim/world.h"
#include "takt/v1/api.pb.h"
#include "tests/core/load/loaded.h"

namespace takt::gateway {

// The gateway's view of a simulated system, whose nodes report every 100 ms.
class SimulatedView final : public takt::Observer, public Conditions {
 public:
  explicit SimulatedView(const std::string& text)
      : plan(testing::MustLoad(text)),
        view(*plan, now()),
        reports_(plan->nodes.size()),
        world_(*plan, kOrigin + std::chrono::hours(1), *this, *this) {}

  static std::string Motor() {
    std::ostringstream text;
    text << std::ifstream(TAKT_SOURCE_DIR "/examples/dc_motor.yaml").rdbuf();
    return text.str();
  }

  GatewayTime now() const { return GatewayTime(std::chrono::hours(500'000)) + (reached_ - kOrigin); }

  void Run(Duration span) {
    for (const Instant end = reached_ + span; reached_ < end; view.Advance(now())) {
      world_.RunBefore(reached_ += std::chrono::milliseconds(100));
      for (Index node = 0; node < reports_.size(); ++node) {
        v1::NodeStatus status;
        status.set_plan_fingerprint(PlanFingerprint(*plan));
        status.mutable_clock()->set_steps(clock_steps_[node]);
        if (amend_status) amend_status(plan->nodes[node].name, status);
        const NodeFeed::Batch batch{
            .now = world_.ClockOf(node), .events = std::exchange(reports_[node], {}), .status = &status};
        if (plan->nodes[node].name != unheard) view.Take(node, batch, now());
      }
    }
  }

  void StepClock(const std::string& name, Duration by) {
    const Index node = FindByName(plan->nodes, name).value();
    world_.StepClock(node, by);
    ++clock_steps_[node];
  }

  std::shared_ptr<const Plan> plan;
  std::map<std::string, Impairment> sending;  // by node, or "sync-master"
  std::map<std::string, Duration> bodies;     // by actor
  std::string unheard;                        // a node that runs, and does not report
  std::function<void(const std::string& node, v1::NodeStatus&)> amend_status;

 private:
  void Observe(Index node, const Event& event) override { reports_[node].push_back(event); }
  Fate Carry(const Passage& passage) override {
    return DrawFate(sending[passage.from == kNoIndex ? "sync-master" : plan->nodes[passage.from].name],
                    seed_);
  }
  Duration ExecutionTime(const TaskPlan& task) override { return bodies[task.name]; }
  Duration LongestDelay() const override { return std::chrono::milliseconds(50); }

  Instant reached_;
  std::map<Index, std::uint64_t> clock_steps_;
  std::uint64_t seed_ = 1;

 public:
  SystemView view;

 private:
  std::vector<std::vector<Event>> reports_;
  World world_;
};

}  // namespace takt::gateway
