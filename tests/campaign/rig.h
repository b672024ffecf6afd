#pragma once

#include <memory>
#include <string>
#include <vector>

#include "sim/world.h"

namespace takt::campaign {

// Sees a system from outside. Times are by the node's own clock.
class Witness {
 public:
  virtual ~Witness() = default;
  // A process starts, or has found that its clock was set.
  virtual void Began(Index /*node*/, Instant /*now*/, bool /*restarted*/) {}
  virtual void Wrote(const std::string& /*device*/, Index /*channel*/, Instant /*at*/, Value /*value*/) {}
  virtual void Flushed(const std::string& /*device*/, Instant /*at*/, Instant /*now*/) {}
  virtual void Reported(const Plan& /*plan*/, Index /*node*/, const Event& /*event*/) {}
  // The node has done all that was due by `now`.
  virtual void Rested(Index /*node*/, Instant /*now*/) {}
};

// A World with two sync masters, sealed frames and bodies that take a random time up to their `wcet`, and a
// Witness at its devices.
class Rig final : private Conditions, private Observer {
 public:
  static constexpr Index kMasters = 2;

  Rig(const std::shared_ptr<const Plan>& plan, Instant start, std::uint64_t seed, Witness& witness);

  // These three take the place of the World's own.
  void RunUntil(Instant end);
  void Start(Index sender);
  void Apply(const std::shared_ptr<const Plan>& plan, Instant at);
  World& world() { return world_; }

  Impairment network;

 private:
  class Tap;

  Fate Carry(const Passage& passage) override { return DrawFate(network, seed_, passage.copies); }
  Duration ExecutionTime(const TaskPlan& task) override;
  Duration LongestDelay() const override { return network.max_delay; }
  std::unique_ptr<Device> Wrap(const Plan& plan, Index device, std::unique_ptr<Device> stand_in) override;
  void Observe(Index /*node*/, const Event& /*event*/) override {}
  void ObserveIn(const Plan& plan, Index node, const Event& event) override;

  std::vector<std::shared_ptr<const Plan>> versions_;
  Index nodes_;
  std::uint64_t seed_;
  Witness& witness_;
  World world_;
};

}  // namespace takt::campaign
