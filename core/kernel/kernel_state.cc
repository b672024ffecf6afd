#include "core/kernel/kernel_state.h"

#include <algorithm>

namespace takt {

KernelState::KernelState(Arena& arena, const LocalPlan& local, Host& host)
    : local(local),
      plan(local.plan),
      host(host),
      agenda(arena, {local.tasks.size(), local.channels.size(), local.channels.size(), local.channels.size(),
                     local.signals.size(), local.tasks.size(), local.modes.size(), local.channels.size(),
                     local.replicas, local.transactions.size(), local.tasks.size(), 1}),
      node(arena.One<Node>()),
      devices(arena, local, agenda, host) {
  for (const Index actor : local.actors) actors.emplace_back(arena, plan.actors[actor]);
  for (const Index signal : local.signals) signals.emplace_back(arena, plan, signal);
  for (const Index task : local.tasks) tasks.emplace_back(arena, plan, task);
  for (const Index index : local.transactions) {
    std::vector<Index> members;
    Index terminals = 0;
    for (const Index member : plan.transactions[index].members) {
      if (!local.tasks.Has(member)) continue;
      members.push_back(local.tasks.local(member));
      if (plan.tasks[member].terminal) ++terminals;
    }
    const std::size_t outstanding = tasks[members.front()].jobs.size() + 1;
    transactions.push_back(
        {SyncWatch(arena, plan, index, host), InstanceTally(arena, terminals, outstanding, host), members});
  }
}

// State that is not named here stays, which costs the verifier time but never a wrong verdict.
void KernelState::ForgetThePast() {
  agenda.SortTimers();
  devices.ForgetThePast();
  for (Task& task : tasks) {
    Actor& actor = ActorOf(task);
    task.ForgetThePast();
    task.state.misses_in_a_row = std::min<std::int64_t>(task.state.misses_in_a_row, actor.plan.miss_limit);
    if (actor.plan.replicas.empty()) actor.ForgetInputs(task.plan);
    // Only whether a signal has changed at all matters, and whether it has since the task's last release.
    for (std::size_t i = 0; i < task.seen_changes.size(); ++i) {
      const std::int64_t changes = SlotOf(task.plan.signal_inputs[i].signal).changes();
      task.seen_changes[i] = changes > 0 && task.seen_changes[i] == changes ? 1 : 0;
    }
  }
  for (SignalSlot& slot : signals) slot.ForgetThePast(now());
  for (Transaction& transaction : transactions) transaction.tally.Clear();
  for (Actor& actor : actors) {
    if (actor.state.running_task == kNoIndex) actor.state.running_job = 0;
    const auto idle = [this](Index task) {
      return std::ranges::all_of(TaskAt(task).jobs, [](const Job& job) { return job.stage == Stage::kFree; });
    };
    if (std::ranges::all_of(actor.plan.tasks, idle)) actor.state.releases = 0;
  }
}

void KernelState::Name(StateNamer& name) {
  auto& [logical, told, done] = agenda.times();
  name("time.logical", logical);
  name("time.told", told);
  name("time.done", done);
  auto& [visited, end, pause, outstanding, sequences_left, began_at_origin, clock_trusted, shutting_down,
         finished] = node;
  visited.Name(name);
  name("node.end", end);
  name("node.pause", pause);
  name("node.outstanding", outstanding);
  name("node.sequences_left", sequences_left);
  name("node.began_at_origin", began_at_origin);
  name("node.clock_trusted", clock_trusted);
  name("node.shutting_down", shutting_down);
  name("node.finished", finished);
  agenda.NameTimer(name, "timer.end", Phase::kEnd, 0);
  for (const Index channel : local.channels.InPlanOrder()) {
    devices.Name(name, channel);
    agenda.NameTimer(name, "timer.scheduled_write", Phase::kScheduledWrite, local.channels.local(channel));
    agenda.NameTimer(name, "timer.lease_end", Phase::kLeaseEnd, local.channels.local(channel));
    agenda.NameTimer(name, "timer.retry", Phase::kRetry, local.channels.local(channel));
    agenda.NameTimer(name, "timer.output_note", Phase::kOutputNote, local.channels.local(channel));
  }
  for (const Index signal : local.modes.InPlanOrder())
    agenda.NameTimer(name, "timer.mode_lost", Phase::kModeLost, local.modes.local(signal));
  for (const Index actor : local.actors.InPlanOrder()) ActorAt(actor).Name(name);
  for (const Index signal : local.signals.InPlanOrder()) {
    SlotOf(signal).Name(name);
    agenda.NameTimer(name, "timer.effect", Phase::kEffect, local.signals.local(signal));
  }
  for (const Index task : local.tasks.InPlanOrder()) {
    TaskAt(task).Name(name, ActorOf(TaskAt(task)).plan.miss_limit);
    agenda.NameTimer(name, "timer.deadline", Phase::kDeadline, local.tasks.local(task));
    agenda.NameTimer(name, "timer.silence", Phase::kSilence, local.tasks.local(task));
    agenda.NameTimer(name, "timer.release", Phase::kRelease, local.tasks.local(task));
  }
  for (const Index index : local.transactions.InPlanOrder()) {
    const Index own = local.transactions.local(index);
    transactions[own].sync.Name(name);
    transactions[own].tally.Name(name);
    agenda.NameTimer(name, "timer.arrival_start", Phase::kArrivalStart, own);
  }
}

}  // namespace takt
