#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "core/kernel/timer_queue.h"
#include "sim/virtual_master.h"
#include "sim/virtual_node.h"

namespace takt {

// A whole system in virtual time: hosts with their clocks, the processes on them, and the bus. Simulation,
// verification and the fault campaign are this with different Conditions. The senders are numbered: the
// nodes, and then the sync masters. Instants are true time, unless noted.
class World {
 public:
  struct Setup {
    Instant start;
    Instant end = kNever;  // by each node's clock: nothing is released from then on, and the rest runs out
    Index masters = 1;
    // Datagrams travel as sealed bytes to all nodes, heartbeats among them. It is slower, and Apply needs it.
    bool bytes = false;
  };

  // The arguments must outlive it. With one sync master, and all up before the origin.
  World(const Plan& plan, Instant end, Conditions& conditions, Observer& observer);
  // With all down.
  World(const Plan& plan, const Setup& setup, Conditions& conditions, Observer& observer);
  World(const World&) = delete;
  World& operator=(const World&) = delete;

  Instant now() const { return around_.now; }
  // The next instant at which something happens; kNever once all nodes have shut down.
  Instant Next() const;
  // Does all that happens at Next().
  void Step();
  // Does all that happens before `limit`, which is then now.
  void RunBefore(Instant limit);

  // What can befall it, now.
  void Start(Index sender);  // unless it is up
  void StartAll();
  void Crash(Index sender);
  void Stall(Index node, Duration length);
  // A process notices a step of its clock, and not a drift, which is the share of each second that it gains.
  void StepClock(Index sender, Duration by);
  void SetDrift(Index sender, double drift);
  void Cut(Index sender, Index to) { around_.bus.Cut(sender, to); }
  void Mend() { around_.bus.Mend(); }
  void Tell(Index node, const Stimulus& stimulus);
  // All that are up switch at `at` by their clocks, and the others start with it. It must outlive the World,
  // and have the same nodes.
  void Apply(const Plan& plan, Instant at);

  Instant ClockOf(Index sender) const { return hosts_[sender].Reading(); }
  // Null while it is down.
  VirtualNode* node(Index index) { return nodes_[index].process.get(); }

  // Saves or restores all of it, between steps. That is for a World that nothing but its Conditions has
  // befallen, whose own state is apart.
  void Transfer(Archive& archive);
  // Makes worlds with the same future save the same bytes: see Kernel::ForgetThePast. `next` is after the
  // last step, and at most Next().
  void ForgetThePast(Instant next);

 private:
  struct Node {
    StandIns stand_ins;
    std::unique_ptr<VirtualNode> process;
  };

  bool IsNode(Index sender) const { return sender < nodes_.size(); }
  std::unique_ptr<VirtualMaster>& MasterAt(Index sender) { return masters_[sender - nodes_.size()]; }
  void Rearm(Index sender);
  bool DeliverOrWork();
  bool TickAll();

  const Plan* plan_;  // with which a process starts
  Instant end_;
  Surroundings around_;
  std::deque<VirtualHost> hosts_;
  std::deque<Node> nodes_;
  std::vector<std::unique_ptr<VirtualMaster>> masters_;
  Arena arena_;
  TimerQueue work_;   // by node
  TimerQueue ticks_;  // by node
  Instant masters_work_ = kNever;
  std::vector<Index> ticking_;
};

}  // namespace takt
