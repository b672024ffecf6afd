#pragma once

#include <vector>

#include "core/kernel/event.h"
#include "core/plan/plan.h"
#include "node/realtime/node_link.h"
#include "takt/v1/api.pb.h"

namespace takt {

// A node's counts and histograms since its start. They live here, so that a restarted gateway loses none.
class NodeCounts {
 public:
  // After an apply, `before` is the status under the previous version. Things with the same names keep every
  // field that `plan` does not define.
  NodeCounts(const Plan& plan, Index node, v1::NodeStatus before = {});

  void Add(const Event& event);
  void ShowParameter(Index actor, Index parameter, Value value);
  void SetParameter(Index actor, Index parameter, Value value);

  bool running(Index actor) const { return actors_[actor]->running(); }
  // Its transactions, actors and signals are filled in.
  const v1::NodeStatus& status() const { return status_; }

 private:
  void Count(const event::Sampled& /*sampled*/) {}
  void Count(const event::Published& /*published*/) {}
  void Count(const event::Written& written);
  void Count(const event::TookEffect& effect);
  void Count(const event::Arrived& arrived);
  void Count(const event::Completed& completed);
  void Count(const event::Missed& missed);
  void Count(const event::InstanceEnded& ended);
  void Count(const event::Notice& notice);

  const Plan& plan_;
  v1::NodeStatus status_;
  // Into status_, by the Plan's numbers; null for what this node has no part in.
  std::vector<v1::TransactionStatus*> transactions_;
  std::vector<v1::ActorStatus*> actors_;
  std::vector<v1::SignalStatus*> signals_;
};

// Fills in what the real-time side knows: the bus, the clock, the devices and the privileges.
void AddRealTimeStatus(const RealTimeStatus& from, v1::NodeStatus& status);

}  // namespace takt
