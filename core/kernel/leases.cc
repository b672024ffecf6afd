#include "core/kernel/leases.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace takt {
namespace {

constexpr std::uint8_t kWithheldUnnoticed = 10;

}  // namespace

Leases::Leases(Arena& arena, KernelState& state, const Modes& modes)
    : state_(state),
      modes_(modes),
      leases_(arena.Take<Lease>(state.local.channels.size())),
      writers_(leases_.size()) {
  for (const Actor& actor : state.actors)
    standing_.push_back(arena.Take<Standing>(actor.plan.standing.size()));
  for (const Task& task : state.tasks) {
    for (const Output& output : task.plan.channel_outputs)
      writers_[state.local.channels.local(output.target)].push_back(&task);
  }
}

bool Leases::Screen(Task& task, const Job& job) {
  const Actor& actor = state_.ActorOf(task);
  if (actor.plan.channels.empty()) return false;
  const std::span<Task::HeldWrite> writes = task.Writes(job);
  const std::vector<Output>& outputs = task.plan.channel_outputs;
  bool jolts = false;
  for (std::size_t i = 0; i < writes.size(); ++i) {
    const Lease& lease = Of(outputs[i].target);
    jolts = jolts || (lease.lapsed && (writes[i].ran_on || state_.now() < lease.safe_until));
  }
  const bool awaits = AwaitsAnAnswer(task, job);
  for (std::size_t i = 0; i < writes.size(); ++i) {
    const Lease& lease = Of(outputs[i].target);
    const bool waits = awaits && writes[i].due && !lease.doubted && lease.holder != task.plan.actor;
    const bool withheld = waits || (jolts && IsSteady(task.plan, outputs[i]) && !Held(outputs[i].target));
    if (withheld && !job.muted) CountWithheld(task, outputs[i]);
    if (withheld || job.muted) writes[i].due = false;
  }
  const bool restores = !job.muted && !awaits && IsRegular(task.plan) && MarkStanding(actor, &task);
  return restores || std::ranges::any_of(writes, &Task::HeldWrite::due);
}

// A device that answers late may refuse a result again. The actor's other outputs come back once it has not.
bool Leases::AwaitsAnAnswer(Task& task, const Job& job) const {
  const std::span<const Task::HeldWrite> writes = task.Writes(job);
  for (std::size_t i = 0; i < writes.size(); ++i) {
    const Index channel = task.plan.channel_outputs[i].target;
    if (Of(channel).doubted && writes[i].due && writes[i].value != state_.plan.channels[channel].safe)
      return true;
  }
  return AwaitsAnAnswer(state_.ActorOf(task));
}

bool Leases::AwaitsAnAnswer(const Actor& actor) const {
  return std::ranges::any_of(actor.plan.channels, [this](Index channel) { return AwaitsItsAnswer(channel); });
}

std::array<Value, 3> Leases::Sample(Index channel) const {
  state_.devices.Flush();
  // An output is not driven by what its device has refused, or may refuse again.
  const Value delivered = state_.devices.Delivered(channel);
  if (AwaitsItsAnswer(channel) && (Of(channel).lost || delivered == state_.plan.channels[channel].safe))
    return {Value::Bool(false), delivered, Value::Bool(Lapsed(channel))};
  return {Value::Bool(Held(channel)), state_.devices.Applied(channel), Value::Bool(Lapsed(channel))};
}

// It is no miss, and worth a notice only if the block is slow to resume or no release follows.
void Leases::CountWithheld(Task& task, const Output& output) {
  Lease& lease = Of(output.target);
  if (lease.withheld < kWithheldUnnoticed && !output.one_off) {
    ++lease.withheld;
    return;
  }
  lease.lost = true;
  Announce(task);
}

// What the start-up wrote comes back once no task but `reviving` is at its miss_limit.
bool Leases::MarkStanding(const Actor& actor, const Task* reviving) {
  const std::span<Standing> standing = StandingOf(actor);
  if (standing.empty()) return false;
  const bool healthy = std::ranges::none_of(actor.plan.tasks, [&](Index index) {
    const Task& task = state_.TaskAt(index);
    return &task != reviving && task.plan.upholds_standing &&
           task.state.misses_in_a_row >= actor.plan.miss_limit;
  });
  for (std::size_t i = 0; i < standing.size(); ++i)
    standing[i].due = healthy && standing[i].set && !Held(actor.plan.standing[i]);
  return std::ranges::any_of(standing, &Standing::due);
}

// An actor's outputs come back together, once all of them can be written.
Index Leases::BrokenChannel(const Actor& actor) const {
  const std::vector<Index>& channels = actor.plan.channels;
  if (channels.size() < 2) return kNoIndex;
  const auto broken = std::ranges::find_if(
      channels, [this](Index channel) { return !Held(channel) && state_.devices.Failed(channel); });
  return broken == channels.end() ? kNoIndex : *broken;
}

// A device may take the safe value and refuse another, so one that has done that is asked before the others.
Index Leases::Deliver(Task& task, const Job& job) {
  const Actor& actor = state_.ActorOf(task);
  if (const Index broken = BrokenChannel(actor); broken != kNoIndex) return broken;
  const auto suspect = std::ranges::find_if(
      actor.plan.channels, [this](Index channel) { return Of(channel).refused && !Held(channel); });
  Index device = kNoIndex;
  if (suspect != actor.plan.channels.end() && actor.plan.channels.size() > 1) {
    device = state_.plan.channels[*suspect].device;
    WriteDue(task, job, device, false);
    state_.devices.Flush();
    if (const Index broken = BrokenChannel(actor); broken != kNoIndex) return broken;
  }
  WriteDue(task, job, device, true);
  return kNoIndex;
}

// To `device`, or to all `others`.
void Leases::WriteDue(Task& task, const Job& job, Index device, bool others) {
  const bool timed = task.plan.deadline.has_value();
  WriteStanding(state_.ActorOf(task), task.index, device, others);
  const std::span<const Task::HeldWrite> writes = task.Writes(job);
  for (std::size_t i = 0; i < writes.size(); ++i) {
    const Index channel = task.plan.channel_outputs[i].target;
    if (!writes[i].due || (state_.plan.channels[channel].device == device) == others) continue;
    state_.devices.Write(channel, writes[i].value, timed ? Reason::kResult : Reason::kImmediate, task.index,
                         timed ? state_.now() : job.start);
  }
}

void Leases::WriteStanding(const Actor& actor, Index task, Index device, bool others) {
  const std::span<const Standing> standing = StandingOf(actor);
  for (std::size_t i = 0; i < standing.size(); ++i) {
    const Index channel = actor.plan.standing[i];
    if (standing[i].due && (state_.plan.channels[channel].device == device) != others)
      state_.devices.Write(channel, standing[i].value, Reason::kResult, task, state_.now());
  }
}

Index Leases::Confirm(Task& task, const Job& job) {
  Index failed = ConfirmStanding(task);
  const std::span<Task::HeldWrite> writes = task.Writes(job);
  for (std::size_t i = 0; i < writes.size(); ++i) {
    const Index channel = task.plan.channel_outputs[i].target;
    if (!writes[i].due) continue;
    writes[i].due = !Take(task, channel, writes[i].value);
    if (writes[i].due) failed = channel;
  }
  return failed;
}

Index Leases::ConfirmStanding(const Task& task) {
  const Actor& actor = state_.ActorOf(task);
  const std::span<Standing> standing = StandingOf(actor);
  Index failed = kNoIndex;
  for (std::size_t i = 0; i < standing.size(); ++i) {
    if (std::exchange(standing[i].due, false) && !Take(task, actor.plan.standing[i], standing[i].value))
      failed = actor.plan.standing[i];
  }
  return failed;
}

// As in Deliver, a channel that has refused a result is asked before the others.
Index Leases::NextScheduled(Index channel) const {
  const auto is_suspect = [this](Index each) {
    return (Of(each).refused || Of(each).doubted) && !Held(each) &&
           state_.agenda.due(Phase::kScheduledWrite, state_.local.channels.local(each)) <= state_.now();
  };
  for (const Task* writer : writers_[state_.local.channels.local(channel)]) {
    const std::vector<Index>& channels = state_.ActorOf(*writer).plan.channels;
    if (const auto suspect = std::ranges::find_if(channels, is_suspect); suspect != channels.end())
      return *suspect;
  }
  return channel;
}

Index Leases::DeliverScheduled(Task& task, Index channel, Instant at, Value value) {
  if (const Index broken = BrokenChannel(state_.ActorOf(task)); broken != kNoIndex) return broken;
  if (Of(channel).holder != task.plan.actor && !Of(channel).doubted && AwaitsAnAnswer(state_.ActorOf(task))) {
    Of(channel).lost = true;
    Announce(task);
    return kNoIndex;
  }
  state_.devices.Write(channel, value, Reason::kResult, task.index, at);
  state_.devices.Flush();
  if (!Take(task, channel, value)) return channel;
  AnnounceRestored(task);
  return kNoIndex;
}

void Leases::RestoreIdle(const Actor& actor) {
  Task& first = state_.TaskAt(actor.plan.tasks.front());
  if (!state_.node.clock_trusted || BrokenChannel(actor) != kNoIndex || !MarkStanding(actor, nullptr)) return;
  WriteStanding(actor, first.index, kNoIndex, true);
  state_.devices.Flush();
  if (ConfirmStanding(first) == kNoIndex) {
    AnnounceRestored(first);
  } else {
    Abandoned(first);
  }
}

// After a write and its flush. Returns whether the device took it.
bool Leases::Take(const Task& task, Index channel, Value value) {
  if (state_.devices.Failed(channel)) {
    Of(channel).refused = true;
    return false;
  }
  const bool on = value != state_.plan.channels[channel].safe;
  const bool under_way = state_.devices.UnderWay(channel);
  const bool doubted = Of(channel).doubted && (!on || under_way);
  Of(channel) = {.holder = task.plan.actor,
                 .on = on,
                 .lost = doubted && on,
                 .unproven = under_way && (!Held(channel) || Of(channel).unproven),
                 .doubted = doubted};
  state_.agenda.Set(Phase::kLeaseEnd, state_.local.channels.local(channel), kNever);
  if (task.plan.release != Release::kStartup) return true;
  const Actor& actor = state_.ActorOf(task);
  const auto standing = std::ranges::find(actor.plan.standing, channel);
  if (standing != actor.plan.standing.end())
    StandingOf(actor)[static_cast<std::size_t>(standing - actor.plan.standing.begin())] = {value, true};
  return true;
}

// A write that turns out to have failed counts as one that failed at once.
Task* Leases::Answered(const stimulus::Receipt& receipt) {
  const Index channel = receipt.channel;
  const bool news = state_.devices.TakeReceipt(receipt);
  const bool safe = receipt.value == state_.plan.channels[channel].safe;
  Lease& lease = Of(channel);
  // Until the device has taken a result there is nothing to hold, and no block may run on.
  const bool unproven = lease.doubted || lease.unproven;
  // If not even the safe value gets through, the value was not to blame.
  if (receipt.refused || !safe) lease.doubted = receipt.refused && !safe;
  if (!Held(channel)) return nullptr;
  if (!receipt.refused && !safe) lease.unproven = false;
  Task& task = WriterOf(channel);
  const Actor& actor = state_.ActorOf(task);
  if (!receipt.refused && !safe && std::exchange(lease.lost, false)) {
    if (!state_.node.shutting_down && modes_.Allow(actor) && !AwaitsAnAnswer(actor)) RestoreIdle(actor);
    AnnounceRestored(task);
  }
  if (!news) return nullptr;
  // The receipts of one result are one miss.
  const bool counted = std::ranges::any_of(actor.plan.channels, [&](Index each) {
    return each != channel && Held(each) && state_.devices.Failed(each);
  });
  if (state_.node.shutting_down) {
    Abandoned(task);
    return nullptr;
  }
  const auto output = std::ranges::find(task.plan.channel_outputs, channel, &Output::target);
  if (unproven || output == task.plan.channel_outputs.end() || output->one_off) {
    End(channel, kNoIndex, Why::kFault);
    lease.lost = true;
    Announce(task);
    return &task;
  }
  return counted ? nullptr : &task;
}

// The holder's task that answers for the channel. A start-up step does so only while the start-up lasts.
Task& Leases::WriterOf(Index channel) const {
  const Actor& actor = state_.ActorAt(Of(channel).holder);
  const auto fitness = [&](Index index) {
    const TaskPlan& task = state_.plan.tasks[index];
    const auto output = std::ranges::find(task.channel_outputs, channel, &Output::target);
    const bool writes = output != task.channel_outputs.end();
    return std::tuple(actor.state.started_up ? IsRegular(task) : task.release == Release::kStartup,
                      task.release != Release::kShutdown, writes, writes && !output->one_off);
  };
  return state_.TaskAt(*std::ranges::max_element(actor.plan.tasks, {}, fitness));
}

// A block whose release was missed sees its edge in the next one, and so may write then what was lost.
void Leases::Completed(Task& task, const Job& job) {
  if (job.muted) return;
  bool ended = false;
  for (const Output& output : task.plan.channel_outputs) {
    if (!Of(output.target).in_doubt) continue;
    End(output.target, task.index, Why::kFault);
    ended = true;
  }
  if (ended) {
    Announce(task);
  } else {
    AnnounceRestored(task);
  }
}

bool Leases::Missed(Task& task, const Job* job, const event::Missed& missed) {
  const Actor& actor = state_.ActorOf(task);
  if (!modes_.Allow(task)) LapseUntaken(actor);
  if (actor.plan.channels.empty() || !modes_.Allow(task) || (job != nullptr && job->muted)) return false;
  for (Standing& standing : StandingOf(actor)) standing.due = false;
  const bool at_limit = task.state.misses_in_a_row >= actor.plan.miss_limit;
  const bool unwritten = missed.cause == MissCause::kDevice && state_.plan.channels[missed.culprit].output;
  if (task.plan.release == Release::kShutdown ||
      (unwritten && (at_limit || BrokenChannel(actor) != kNoIndex))) {
    EndAll(actor, Why::kFault);
    return true;
  }
  if (!at_limit) return MissOneOffs(task, job);
  for (const Output& output : task.plan.channel_outputs) End(output.target, task.index, Why::kFault);
  if (!task.plan.upholds_standing) return !task.plan.channel_outputs.empty();
  for (const Index channel : actor.plan.standing) End(channel, task.index, Why::kFault);
  return true;
}

// Holding is for a value that the next release replaces. A write that comes once may have been the last.
bool Leases::MissOneOffs(Task& task, const Job* job) {
  const bool superseded = job != nullptr && job->cause == MissCause::kOverflow;
  const bool another_follows =
      superseded || task.plan.recurs || std::ranges::any_of(task.jobs, &Job::outstanding);
  bool ended = false;
  for (std::size_t i = 0; i < task.plan.channel_outputs.size(); ++i) {
    const Output& output = task.plan.channel_outputs[i];
    if (!output.one_off) continue;
    Lease& lease = Of(output.target);
    const bool surely =
        output.at_slot != kNoIndex || (job != nullptr && !superseded && task.Writes(*job)[i].due);
    if (!surely && another_follows) {
      lease.in_doubt = lease.on;
      continue;
    }
    End(output.target, task.index, Why::kFault);
    lease.lost = ended = true;
  }
  return ended;
}

void Leases::Announce(Task& task) {
  if (!std::exchange(task.state.outputs_safe, true))
    state_.Notify(event::Notice::Kind::kOutputsSafe, task.plan.actor);
}

void Leases::AnnounceRestored(Task& task) {
  if (!task.state.outputs_safe) return;
  const auto lost = [this](Index channel) { return Of(channel).lost; };
  if (std::ranges::any_of(task.plan.channel_outputs, lost, &Output::target)) return;
  task.state.outputs_safe = false;
  state_.Notify(event::Notice::Kind::kOutputsRestored, task.plan.actor);
}

void Leases::Abandoned(Task& task) {
  const Actor& actor = state_.ActorOf(task);
  if (actor.plan.channels.empty()) return;
  EndAll(actor, Why::kFault);
  Announce(task);
}

void Leases::Stopped(const Actor& actor) {
  std::ranges::fill(StandingOf(actor), Standing{});
  if (modes_.Allow(actor)) {
    EndAll(actor, Why::kOnPurpose);
  } else {
    LapseUntaken(actor);
  }
}

// Its mode may begin without it, and a block elsewhere run on.
void Leases::LapseUntaken(const Actor& actor) {
  for (const Index channel : actor.plan.channels) {
    if (state_.plan.channels[channel].note != kNoIndex && !Held(channel) && !Lapsed(channel))
      Vacate(channel, kNoIndex, Why::kOnPurpose, Reason::kLifecycle);
  }
}

// A value stands until its heir's first deadline, and no longer.
void Leases::HandOver(const Actor& actor) {
  const auto pass = [this](Index channel, Index task) {
    const Index local = state_.local.channels.local(channel);
    const Instant deadline = FirstDeadlineOfHeir(channel);
    if (deadline == kNever) return End(channel, task, Why::kOnPurpose);
    state_.devices.DropScheduled(channel);
    // Once a run has reached its end, all outputs stand until the shutdown.
    if (Of(channel).on && state_.now() < state_.node.end)
      state_.agenda.Set(Phase::kLeaseEnd, local,
                        std::min(deadline, state_.agenda.due(Phase::kLeaseEnd, local)));
  };
  for (const Index index : actor.plan.tasks) {
    const TaskPlan& task = state_.plan.tasks[index];
    for (const Output& output : task.channel_outputs) {
      if (IsRegular(task) || Of(output.target).holder == task.actor) pass(output.target, index);
      Of(output.target).lost = false;
    }
    if (std::exchange(state_.TaskAt(index).state.outputs_safe, false))
      state_.Notify(event::Notice::Kind::kOutputsRestored, task.actor, Value::Bool(true));
  }
}

// kNever if nothing is about to write it.
Instant Leases::FirstDeadlineOfHeir(Index channel) const {
  Instant first = kNever;
  for (const Task* heir : writers_[state_.local.channels.local(channel)]) {
    const Actor::State& actor = state_.ActorOf(*heir).state;
    const TaskPlan& plan = heir->plan;
    if (!modes_.Allow(*heir) || actor.stopped || state_.node.shutting_down ||
        (!actor.started_up && plan.release != Release::kStartup))
      continue;
    Instant release = state_.agenda.due(Phase::kRelease, state_.local.tasks.local(heir->index));
    if (release == kNever && plan.period > Duration::zero())  // the run ends before
      release = Grid{plan.period, plan.offset}.Start(heir->state.next_instance);
    if (plan.release == Release::kEvent || state_.plan.StartsOnArrival(plan))
      release = state_.now() + plan.period;
    if (release != kNever) first = std::min(first, release + plan.expiry.value_or(Duration::zero()));
  }
  return first;
}

// Controllers elsewhere may have run on while this node was away, or may run before an output's writer does.
void Leases::Start(bool rejoins) {
  EndEvery(Why::kFault, Reason::kLifecycle);
  if (rejoins) return;
  for (const Index channel : state_.local.channels) Of(channel) = {.lapsed = WaitsForItsWriter(channel)};
}

bool Leases::WaitsForItsWriter(Index channel) const {
  return std::ranges::any_of(writers_[state_.local.channels.local(channel)], [&](const Task* task) {
    return std::ranges::find(task->plan.channel_outputs, channel, &Output::target)->outrun &&
           (!modes_.Allow(*task) || state_.ActorOf(*task).plan.startup > Duration::zero());
  });
}

void Leases::ClockFailed() { EndEvery(Why::kFault, Reason::kSafe); }
void Leases::Finish() { EndEvery(Why::kOnPurpose, Reason::kLifecycle); }

void Leases::ShutDown(const std::vector<bool>& spared) {
  for (const Index channel : state_.local.channels) {
    state_.devices.DropScheduled(channel);
    if (state_.plan.channels[channel].driven && !spared[state_.local.channels.local(channel)])
      End(channel, kNoIndex, Why::kOnPurpose, Reason::kLifecycle);
  }
}

void Leases::Retire(const Succession& succession) {
  for (const Index channel : state_.local.channels) {
    if (succession.retired[channel]) End(channel, kNoIndex, Why::kOnPurpose);
  }
}

void Leases::Succeed(const Leases& before, const Succession& succession) {
  KernelState& old = before.state_;
  for (const Actor& actor : state_.actors) {
    const Index was = succession.actors[state_.plan.tasks[actor.plan.tasks.front()].actor].before;
    for (std::size_t i = 0; was != kNoIndex && i < actor.plan.standing.size(); ++i) {
      const std::vector<Index>& known = old.plan.actors[was].standing;
      const auto same = std::ranges::find(known, succession.back.channels[actor.plan.standing[i]]);
      if (same != known.end())
        StandingOf(actor)[i] =
            before.StandingOf(old.ActorAt(was))[static_cast<std::size_t>(same - known.begin())];
    }
  }
  for (const Index channel : state_.local.channels) {
    if (!state_.plan.channels[channel].driven) continue;
    const Index was = succession.back.channels[channel];
    const bool known = old.local.channels.Has(was) && old.plan.channels[was].driven;
    if (known) Of(channel) = before.Of(was);
    const bool lapsed = Of(channel).lapsed || Held(channel);
    if (known && succession.keeps_output[channel] && KeepOutput(channel, before, succession)) continue;
    End(channel, kNoIndex, Why::kOnPurpose, Reason::kLifecycle);
    Of(channel).lapsed = lapsed;
  }
}

// Returns whether what the channel has may stand.
bool Leases::KeepOutput(Index channel, const Leases& before, const Succession& succession) {
  const KernelState& old = before.state_;
  const Index was = succession.back.channels[channel];
  const Index local = state_.local.channels.local(channel);
  const auto may_write = [this](const Task* task) {
    return modes_.Allow(*task) && !state_.ActorOf(*task).state.stopped;
  };
  const auto writer = std::ranges::find_if(writers_[local], may_write);
  if (writer == writers_[local].end()) return false;
  Lease& lease = Of(channel);
  const bool same_safe = state_.plan.channels[channel].safe == old.plan.channels[was].safe;
  if (!Held(channel) && !same_safe) return false;
  Instant until = old.agenda.due(Phase::kLeaseEnd, old.local.channels.local(was));
  if (Held(channel)) {
    const Index actor = (*writer)->plan.actor;
    const bool stays = succession.actors[actor].before == lease.holder &&
                       (succession.actors[actor].keeps_jobs ||
                        (state_.ActorAt(actor).state.started_up &&
                         std::ranges::count(state_.plan.actors[actor].standing, channel) > 0));
    if (!stays && until == kNever) until = FirstDeadlineOfHeir(channel);
    if (!stays && until == kNever) return false;
    lease.holder = actor;
    lease.on = lease.on || !same_safe;
  }
  state_.agenda.Set(Phase::kLeaseEnd, local, until);
  state_.devices.Succeed(channel, old.devices, succession);
  return true;
}

// A safe value that did not arrive is written until it does.
void Leases::Retry(Index channel) {
  state_.agenda.Set(Phase::kRetry, state_.local.channels.local(channel), kNever);
  if (!Held(channel))
    state_.devices.Write(channel, state_.plan.channels[channel].safe, Reason::kSafe, kNoIndex, state_.now());
}

void Leases::End(Index channel, Index task, Why why, Reason reason) {
  Vacate(channel, task, why, reason);
  state_.devices.DropScheduled(channel);
}

void Leases::Vacate(Index channel, Index task, Why why, Reason reason) {
  const ChannelPlan& plan = state_.plan.channels[channel];
  const Index local = state_.local.channels.local(channel);
  const bool fault = why == Why::kFault;
  Lease& lease = Of(channel);
  const Instant dwelt = plan.dwell == Duration::zero() ? kLongAgo : state_.now() + plan.dwell;
  lease = {.lapsed = true,
           .lost = fault && (lease.lost || lease.on),
           .refused = lease.refused,
           .doubted = lease.doubted,
           .safe_until = lease.lapsed ? std::min(lease.safe_until, dwelt) : dwelt};
  state_.devices.Write(channel, plan.safe, reason, task, state_.now());
  state_.agenda.Set(Phase::kLeaseEnd, local, kNever);
  if (plan.note == kNoIndex || state_.agenda.due(Phase::kOutputNote, local) != kNever) return;
  const Grid& samples = state_.plan.signals[plan.note].note->samples;
  state_.agenda.Set(Phase::kOutputNote, local, samples.Start(samples.FirstFrom(state_.now())));
}

void Leases::EndAll(const Actor& actor, Why why) {
  const Index index = state_.plan.tasks[actor.plan.tasks.front()].actor;
  for (const Index channel : actor.plan.channels) {
    const std::vector<const Task*>& writers = writers_[state_.local.channels.local(channel)];
    End(channel,
        (*std::ranges::find(writers, index, [](const Task* task) { return task->plan.actor; }))->index, why);
  }
}

void Leases::EndEvery(Why why, Reason reason) {
  for (const Index channel : state_.local.channels) {
    if (state_.plan.channels[channel].driven) End(channel, kNoIndex, why, reason);
  }
}

void Leases::Name(StateNamer& name) {
  for (const Index channel : state_.local.channels.InPlanOrder()) {
    auto& [holder, on, lapsed, lost, in_doubt, refused, unproven, doubted, safe_until, withheld] =
        Of(channel);
    name("lease.holder", holder);
    name("lease.on", on);
    name("lease.lapsed", lapsed);
    name("lease.lost", lost);
    name("lease.in_doubt", in_doubt);
    name("lease.refused", refused);
    name("lease.unproven", unproven);
    name("lease.doubted", doubted);
    name("lease.safe_until", safe_until);
    name("lease.withheld", withheld);
  }
  for (const Index actor : state_.local.actors.InPlanOrder()) {
    for (Standing& standing : StandingOf(state_.ActorAt(actor))) {
      auto& [value, set, due] = standing;
      name("standing.value", value);
      name("standing.set", set);
      name("standing.due", due);
    }
  }
}

}  // namespace takt
