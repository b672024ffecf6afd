#pragma once

#include <deque>
#include <vector>

#include "core/kernel/announcer.h"
#include "core/kernel/timer_queue.h"
#include "sim/virtual_node.h"

namespace takt {

// A whole system in virtual time: every node's kernel, a sync master and the network. All are up before
// the origin. Nothing is released from `end` on, and what is outstanding then runs out.
class Simulator {
 public:
  // The arguments must outlive it.
  Simulator(const Plan& plan, Instant end, Conditions& conditions, Observer& observer);

  // The next instant at which something happens; kNever once all nodes have shut down.
  Instant Next() const;
  // Does all that happens at Next().
  void Step();
  // Does all that happens before `limit`.
  void RunBefore(Instant limit);

  // Tells one node something at `now`, which lies between the last step and Next().
  void Tell(Index node, Instant now, const Stimulus& stimulus);
  VirtualNode& node(Index index) { return nodes_[index]; }

  // Saves or restores all of it, between steps. The state of the conditions is their own.
  void Transfer(Archive& archive);
  // Makes simulations with the same future save the same bytes: see Kernel::ForgetThePast. `next` is after
  // the last step, and at most Next().
  void ForgetThePast(Instant next);

 private:
  void Rearm(Index node);
  bool DeliverOrWork(Instant now);
  bool TickAll(Instant now);

  Wire wire_;
  Announcer announcer_;
  Instant next_announcement_;
  std::deque<VirtualNode> nodes_;
  Arena arena_;
  TimerQueue work_;   // by node
  TimerQueue ticks_;  // by node
  std::vector<Index> ticking_;
};

}  // namespace takt
