#include "tests/campaign/rig.h"

#include <utility>

#include "core/random.h"

namespace takt::campaign {

// Shows the Witness what a device is given.
class Rig::Tap final : public Device {
 public:
  Tap(Rig& rig, const DevicePlan& plan, std::unique_ptr<Device> inner)
      : rig_(rig), name_(plan.name), node_(plan.node), inner_(std::move(inner)) {}

  std::optional<Value> Read(Index channel, Instant at) noexcept override { return inner_->Read(channel, at); }
  bool Write(Index channel, Instant at, Value value) noexcept override {
    rig_.witness_.Wrote(name_, channel, at, value);
    return inner_->Write(channel, at, value);
  }
  bool Flush(Instant at) noexcept override {
    rig_.witness_.Flushed(name_, at, rig_.world_.ClockOf(node_));
    return inner_->Flush(at);
  }

 private:
  Rig& rig_;
  std::string name_;
  Index node_;
  std::unique_ptr<Device> inner_;
};

Rig::Rig(const std::shared_ptr<const Plan>& plan, Instant start, std::uint64_t seed, Witness& witness)
    : versions_{plan},
      nodes_(static_cast<Index>(plan->nodes.size())),
      seed_(seed),
      witness_(witness),
      world_(*plan, {.start = start, .masters = kMasters, .bytes = true}, *this, *this) {
  for (Index sender = 0; sender < nodes_ + kMasters; ++sender) Start(sender);
}

void Rig::RunUntil(Instant end) {
  while (world_.Next() < end) {
    world_.Step();
    for (Index node = 0; node < nodes_; ++node) {
      const VirtualNode* process = world_.node(node);
      if (process != nullptr && !process->Stalled()) witness_.Rested(node, world_.ClockOf(node));
    }
  }
  world_.RunBefore(end);
}

void Rig::Start(Index sender) {
  if (sender < nodes_ && world_.node(sender) == nullptr) witness_.Began(sender, world_.ClockOf(sender), true);
  world_.Start(sender);
}

void Rig::Apply(const std::shared_ptr<const Plan>& plan, Instant at) {
  world_.Apply(*versions_.emplace_back(plan), at);
}

Duration Rig::ExecutionTime(const TaskPlan& task) {
  const auto longest = static_cast<std::uint64_t>(task.wcet.value_or(Duration::zero()).count());
  return Duration{NextRandom(seed_) % (longest + 1)};
}

std::unique_ptr<Device> Rig::Wrap(const Plan& plan, Index device, std::unique_ptr<Device> stand_in) {
  return std::make_unique<Tap>(*this, plan.devices[device], std::move(stand_in));
}

void Rig::ObserveIn(const Plan& plan, Index node, const Event& event) {
  const auto* notice = std::get_if<event::Notice>(&event);
  if (notice != nullptr && notice->kind == event::Notice::Kind::kClockStepped)
    witness_.Began(node, notice->at, false);
  witness_.Reported(plan, node, event);
}

}  // namespace takt::campaign
