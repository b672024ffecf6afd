#pragma once

#include <vector>

#include "core/kernel/actor.h"
#include "core/kernel/agenda.h"
#include "core/kernel/device_latch.h"
#include "core/kernel/host.h"
#include "core/kernel/instance_tally.h"
#include "core/kernel/local_plan.h"
#include "core/kernel/signal_slot.h"
#include "core/kernel/sync_watch.h"
#include "core/kernel/task.h"
#include "core/kernel/visited_time.h"

namespace takt {

// What one node's kernel remembers, and how to find it. The rules that change it are the classes which
// Kernel puts together.
struct KernelState {
  struct Node {
    VisitedTime visited;
    Instant end = kNever;
    Instant pause = kNever;
    std::int64_t outstanding = 0;  // jobs
    Index sequences_left = 0;      // shutdown sequences under way
    bool began_at_origin = true;
    bool clock_trusted = true;
    bool shutting_down = false;
    bool finished = false;
  };
  struct Transaction {
    SyncWatch sync;
    InstanceTally tally;
    std::vector<Index> members;  // in `tasks`
  };

  KernelState(Arena& arena, const LocalPlan& local, Host& host);

  Instant now() const { return agenda.now(); }
  // These take the Plan's numbers.
  Task& TaskAt(Index task) { return tasks[local.tasks.local(task)]; }
  Actor& ActorAt(Index actor) { return actors[local.actors.local(actor)]; }
  SignalSlot& SlotOf(Index signal) { return signals[local.signals.local(signal)]; }
  Actor& ActorOf(const Task& task) { return ActorAt(task.plan.actor); }
  Transaction& TransactionOf(const Task& task) {
    return transactions[local.transactions.local(task.plan.transaction)];
  }

  void SetTimer(Phase phase, const Task& task, Instant due) {
    agenda.Set(phase, local.tasks.local(task.index), due);
  }
  void Notify(event::Notice::Kind kind, Index subject, Value amount = {}) const {
    host.Report(event::Notice{kind, subject, 0, now(), amount});
  }

  // See Kernel.
  void ForgetThePast();
  void Name(StateNamer& name);

  const LocalPlan& local;
  const Plan& plan;
  Host& host;
  Agenda agenda;
  Node& node;
  DeviceLatch devices;
  // By the numbers of `local`.
  std::vector<Actor> actors;
  std::vector<SignalSlot> signals;
  std::vector<Task> tasks;
  std::vector<Transaction> transactions;
};

}  // namespace takt
