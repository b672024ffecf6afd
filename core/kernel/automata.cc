#include "core/kernel/automata.h"

#include <algorithm>

namespace takt {

Automata::Automata(Arena& arena, const LocalPlan& local_plan, Host& host)
    : local_(local_plan),
      plan_(local_plan.plan),
      host_(host),
      agenda_(arena, {local_plan.tasks.size(), local_plan.channels.size(), local_plan.signals.size(),
                      local_plan.tasks.size(), local_plan.replicas, local_plan.transactions.size(),
                      local_plan.tasks.size(), 1}),
      node_(arena.One<NodeState>()),
      devices_(arena, local_plan, agenda_, host),
      signal_readers_(local_plan.signals.size()),
      channel_triggers_(local_plan.channels.size()),
      produces_(local_plan.signals.size()),
      is_mode_(local_plan.signals.size()),
      in_use_(local_plan.channels.size()) {
  for (const Index actor : local_plan.actors) actors_.emplace_back(arena, plan_.actors[actor]);
  for (const Index signal : local_plan.signals) signals_.emplace_back(arena, plan_, signal);
  std::size_t writing_jobs = 0;
  for (const Index index : local_plan.tasks) {
    const Task& task = tasks_.emplace_back(arena, plan_, index);
    const Index local = local_plan.tasks.local(index);
    for (Index input = 0; input < task.plan.signal_inputs.size(); ++input) {
      signal_readers_[local_plan.signals.local(task.plan.signal_inputs[input].signal)].push_back(
          {local, input});
    }
    for (const ChannelInput& input : task.plan.channel_inputs) {
      if (input.triggers) channel_triggers_[local_plan.channels.local(input.channel)].push_back(local);
    }
    for (const Output& output : task.plan.signal_outputs)
      produces_[local_plan.signals.local(output.target)] = true;
    if (task.plan.gate) is_mode_[local_plan.signals.local(task.plan.gate->signal)] = true;
    if (!task.plan.channel_outputs.empty()) writing_jobs += task.jobs.size();
  }
  unsettled_.reserve(writing_jobs);
  for (const Index index : local_plan.actors) {
    Actor& actor = actors_[local_plan.actors.local(index)];
    replica_of_.push_back(static_cast<Index>(replicas_.size()));
    if (!actor.plan.replicas.empty())
      replicas_.emplace_back(arena, plan_, index, actor, TaskAt(actor.plan.tasks.front()));
  }
  AddTransactions(arena);
}

void Automata::AddTransactions(Arena& arena) {
  for (const Index index : local_.transactions) {
    std::vector<Index> members;
    Index terminals = 0;
    for (const Index member : plan_.transactions[index].members) {
      if (!local_.tasks.Has(member)) continue;
      members.push_back(local_.tasks.local(member));
      if (plan_.tasks[member].terminal) ++terminals;
    }
    const std::size_t outstanding = tasks_[members.front()].jobs.size() + 1;
    transactions_.push_back({SyncWatch(arena, plan_, index, host_),
                             InstanceTally(arena, terminals, outstanding, host_), members});
  }
}

void Automata::Tell(Instant now, const Stimulus& stimulus) {
  if (node_.finished) return;
  Instant& told = agenda_.times().told;
  told = std::holds_alternative<stimulus::ClockStepped>(stimulus) ? now : std::max(told, now);
  std::visit([this](const auto& kind) { On(kind); }, stimulus);
  SettleWrites();
  EndIfDrained();
}

void Automata::RunBody(Index task) {
  Task& running = TaskAt(task);
  Actor& actor = ActorOf(running);
  if (actor.state.running_task == task) actor.RunBody(running, running.jobs[actor.state.running_job]);
}

Instant Automata::NextDeviceInstant() const {
  Instant next = devices_.NextScheduled();
  for (const Task& task : tasks_) {
    if (task.plan.channel_inputs.empty() && task.plan.channel_outputs.empty()) break;
    if (!task.plan.channel_inputs.empty()) {
      next = std::min(next, agenda_.due(Phase::kRelease, local_.tasks.local(task.index)));
    }
    for (const Job& job : task.jobs) {
      if (job.stage == Job::Stage::kDone && !task.plan.channel_outputs.empty())
        next = std::min(next, job.expiry);
    }
  }
  return node_.finished ? kNever : next;
}

void Automata::On(const stimulus::Start& start) {
  CatchUpTo(agenda_.times().told);
  node_.clock_trusted = start.clock_trusted;
  for (SignalSlot& slot : signals_) {
    slot.Start(agenda_.now());
    slot.AwaitProducer(plan_, agenda_.now());
  }
  for (const Index channel : local_.channels) {
    if (plan_.channels[channel].driven) devices_.WriteSafe(channel, Reason::kLifecycle, kNoIndex);
  }
  for (Index local = 0; local < transactions_.size(); ++local) {
    transactions_[local].sync.Start(agenda_.now());
    agenda_.Set(Phase::kArrivalStart, local, transactions_[local].sync.Overdue());
  }
  for (Task& task : tasks_) task.state.in_mode = ModeAllows(task);
  for (Actor& actor : actors_) {
    Activate(actor);
    if (Replica* replica = ReplicaOf(actor)) replica->Born();
    JoinReplicas(actor);
  }
}

void Automata::On(const stimulus::Tick& /*tick*/) {
  RunThrough(agenda_.times().told);
  agenda_.times().logical = std::min(agenda_.times().told, node_.pause);
}

void Automata::On(const stimulus::Sync& sync) {
  const Announcement& announcement = sync.announcement;
  if (!local_.transactions.Has(announcement.transaction)) return;
  CatchUpTo(sync.arrived);
  const Index local = local_.transactions.local(announcement.transaction);
  SyncWatch& watch = transactions_[local].sync;
  if (!plan_.transactions[announcement.transaction].on_arrival) {
    if (sync.sent - sync.arrived <= 2 * plan_.clock.max_offset) watch.Hear(announcement);
    return;
  }
  if (watch.HearOnArrival(announcement.instance, agenda_.now()))
    StartOnArrival(local, {announcement.instance, true});
  agenda_.Set(Phase::kArrivalStart, local, watch.Overdue());
}

void Automata::On(const stimulus::DeviceRaised& raised) {
  if (!local_.channels.Has(raised.channel)) return;
  const std::vector<Index>& triggered = channel_triggers_[local_.channels.local(raised.channel)];
  if (triggered.empty()) return;
  CatchUpTo(raised.at);
  if (devices_.RaisedNow(raised.channel)) {
    for (const Index local : triggered) ReleaseIfTriggered(tasks_[local]);
  }
  devices_.TakeEvent(raised.channel, raised.value);
  for (const Index local : triggered) Trigger(tasks_[local], std::min(raised.at, agenda_.now()));
}

// Runs no timers, so that no body can start between two parameters that belong together.
void Automata::On(const stimulus::SetParameter& set) {
  if (!local_.actors.Has(set.actor)) return;
  if (!actors_[local_.actors.local(set.actor)].SetParameter(set.parameter, set.value, set.from)) return;
  host_.Report(event::Notice{NoticeKind::kParameterChanged, set.actor, set.parameter, agenda_.times().told,
                             set.value});
}

void Automata::RunThrough(Instant last) {
  Agenda::Times& times = agenda_.times();
  last = std::min(last, node_.pause);
  while (agenda_.next() <= last && !node_.finished) {
    const Agenda::Due due = agenda_.First();
    if (due.at == node_.pause && due.phase >= Phase::kArrivalStart) break;
    if (!unsettled_.empty() && (due.at > times.logical || due.phase != Phase::kDeadline)) {
      SettleWrites();
      continue;
    }
    if (due.at > times.logical) {
      devices_.Flush();
      times.logical = due.at;
    }
    Fire(due);
  }
  SettleWrites();
  times.done = std::max(times.done, last);
}

void Automata::CatchUpTo(Instant happened) {
  Agenda::Times& times = agenda_.times();
  const Instant at = std::clamp(happened, times.logical, times.told);
  RunThrough(at - Duration{1});
  times.logical = std::min(at, node_.pause);
}

void Automata::Fire(const Agenda::Due& due) {
  switch (due.phase) {
    case Phase::kDeadline:
      Expire(tasks_[due.subject]);
      break;
    case Phase::kScheduledWrite:
      WriteScheduled(local_.channels.global(due.subject));
      break;
    case Phase::kEffect:
      TakeWaiting(due.subject);
      break;
    case Phase::kSilence:
      MissSilentTriggers(tasks_[due.subject]);
      break;
    case Phase::kPatience:
      agenda_.Set(Phase::kPatience, due.subject, kNever);
      DispatchNext(replicas_[due.subject].actor);
      break;
    case Phase::kArrivalStart: {
      SyncWatch& watch = transactions_[due.subject].sync;
      StartOnArrival(due.subject, watch.TakeOverdue(agenda_.now(), agenda_.times().told));
      agenda_.Set(Phase::kArrivalStart, due.subject, watch.Overdue());
      break;
    }
    case Phase::kRelease:
      ReleaseDue(tasks_[due.subject]);
      break;
    case Phase::kEnd:
      EndDue();
      break;
  }
}

void Automata::Notify(NoticeKind kind, Index subject, Value amount) {
  host_.Report(event::Notice{kind, subject, 0, agenda_.now(), amount});
}

}  // namespace takt
