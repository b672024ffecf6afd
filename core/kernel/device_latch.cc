#include "core/kernel/device_latch.h"

#include <algorithm>
#include <utility>

namespace takt {
namespace {

using WriteFate = event::Written::Fate;

constexpr Duration kRetryInterval = std::chrono::milliseconds(100);

}  // namespace

DeviceLatch::DeviceLatch(Arena& arena, const LocalPlan& local_plan, Agenda& agenda, Host& host)
    : local_(local_plan), agenda_(agenda), host_(host) {
  std::vector<Index> capacity(local_plan.channels.size());
  for (const Index index : local_plan.tasks) {
    const TaskPlan& task = local_plan.plan.tasks[index];
    for (const Output& output : task.channel_outputs) {
      Index& room = capacity[local_plan.channels.local(output.target)];
      if (output.at_slot != kNoIndex) room = std::max(room, task.queue);
    }
  }
  ports_.reserve(capacity.size());
  for (Index local = 0; local < capacity.size(); ++local) {
    ports_.push_back({arena.One<State>(), WaitingLine<Scheduled>(arena, capacity[local], 1)});
    State& state = ports_.back().state;
    state.written = state.applied = state.delivered =
        local_plan.plan.channels[local_plan.channels.global(local)].safe;
    if (capacity[local] > 0) scheduling_.push_back(local);
  }
  unflushed_.reserve(2 * local_plan.channels.size());
}

std::optional<Value> DeviceLatch::Read(Index channel) {
  const State& state = ports_[local_.channels.local(channel)].state;
  if (state.read_at != agenda_.now()) {
    const Instant actual = host_.Reach(agenda_.now());
    const ReadAnswer answer = host_.Read(channel, agenda_.now());
    const Instant taken = answer.age > Duration::zero() ? actual - answer.age : kNever;
    Keep(channel, answer.value, taken, actual);
  }
  return state.readable ? std::optional(state.reading) : std::nullopt;
}

void DeviceLatch::TakeEvent(const stimulus::DeviceRaised& raised) {
  Keep(raised.channel, raised.value, raised.at, agenda_.times().told);
}

void DeviceLatch::Keep(Index channel, std::optional<Value> reading, Instant taken, Instant actual) {
  State& state = ports_[local_.channels.local(channel)].state;
  state.read_at = agenda_.now();
  state.taken = std::min(taken, state.read_at);
  state.reading = reading.value_or(Value{});
  state.readable = reading && Holds(local_.plan.channels[channel].type, state.reading);
  if (state.readable) host_.Report(event::Sampled{channel, state.read_at, actual, state.reading});
}

void DeviceLatch::ForgetReadings() {
  for (const Port& port : ports_) port.state.read_at = kNever;
}

void DeviceLatch::Succeed(Index channel, const DeviceLatch& before, const Succession& succession) {
  const Index was = before.local_.channels.local(succession.back.channels[channel]);
  const Index local = local_.channels.local(channel);
  ports_[local].state = before.ports_[was].state;
  agenda_.Set(Phase::kRetry, local, before.agenda_.due(Phase::kRetry, was));
  const WaitingLine<Scheduled>& line = before.ports_[was].scheduled;
  for (std::size_t at = 0; at < line.heads().size() && CanSchedule(channel); ++at) {
    Scheduled write = line.heads()[at];
    if (succession.drops_jobs[before.local_.plan.tasks[write.task].actor]) continue;
    write.task = succession.forward.tasks[write.task];
    Schedule(channel, write, line.row(at).front());
  }
}

void DeviceLatch::Write(Index channel, Value value, Reason reason, Index task, Instant intended) {
  // Flushing here would hand a device half of a result.
  if (unflushed_.size() == unflushed_.capacity()) SortWithoutRepeats(unflushed_);
  const Instant at = agenda_.now();
  State& state = ports_[local_.channels.local(channel)].state;
  const Instant actual = host_.Reach(at);
  const WriteAnswer answer = host_.Write(channel, at, value);
  state.rejected = answer == WriteAnswer::kRefused;
  state.under_way = answer == WriteAnswer::kUnderWay;
  if (reason == Reason::kLifecycle && answer != WriteAnswer::kTaken) state.lifecycle_at = at;
  state.failed = state.failed || state.rejected;
  state.written = value;
  unflushed_.push_back(channel);
  if (state.rejected) return;
  host_.Report(event::Written{channel, reason, task, at, intended, actual, value,
                              state.under_way ? WriteFate::kUnderWay : WriteFate::kTaken});
}

bool DeviceLatch::TakeReceipt(const stimulus::Receipt& receipt) {
  const auto& [channel, at, written, value, refused] = receipt;
  const Index local = local_.channels.local(channel);
  State& state = ports_[local].state;
  if (refused) {
    state.applied = state.delivered;
    agenda_.Set(Phase::kRetry, local,
                std::min(agenda_.due(Phase::kRetry, local), agenda_.times().told + kRetryInterval));
    return !std::exchange(state.failed, true);
  }
  state.delivered = value;
  if (!state.under_way || value == state.written) state.applied = value;
  Reason reason = Reason::kResult;
  if (value == local_.plan.channels[channel].safe && written == state.lifecycle_at)
    reason = Reason::kLifecycle;
  host_.Report(event::Written{channel, reason, kNoIndex, written, written, at, value, WriteFate::kDelivered});
  return false;
}

void DeviceLatch::DropScheduled(Index channel) {
  const Index local = local_.channels.local(channel);
  ports_[local].scheduled.Clear();
  Rearm(local);
}

void DeviceLatch::FlushWritten() {
  // The Plan numbers a device's channels consecutively, so sorting groups them.
  SortWithoutRepeats(unflushed_);
  Index device = kNoIndex;
  bool delivered = true;
  for (const Index channel : unflushed_) {
    if (local_.plan.channels[channel].device != device) {
      device = local_.plan.channels[channel].device;
      delivered = host_.Flush(device, agenda_.now());
    }
    const Index local = local_.channels.local(channel);
    State& state = ports_[local].state;
    if (!delivered && !state.rejected && !state.under_way) {
      const Instant now = agenda_.now();
      host_.Report(event::Written{channel, Reason::kResult, kNoIndex, now, now, now, state.written,
                                  WriteFate::kRefused});
    }
    state.failed = std::exchange(state.rejected, false) || !delivered;
    if (!state.failed) state.applied = state.written;
    if (!state.failed && !state.under_way) state.delivered = state.written;
    agenda_.Set(Phase::kRetry, local, state.failed ? agenda_.times().told + kRetryInterval : kNever);
  }
  unflushed_.clear();
}

void DeviceLatch::Schedule(Index channel, const Scheduled& write, Value value) {
  const Index local = local_.channels.local(channel);
  ports_[local].scheduled.Insert(write, std::span(&value, 1));
  Rearm(local);
}

std::pair<DeviceLatch::Scheduled, Value> DeviceLatch::TakeScheduled(Index channel) {
  const Index local = local_.channels.local(channel);
  WaitingLine<Scheduled>& line = ports_[local].scheduled;
  const std::pair first(line.heads().front(), line.row(0).front());
  line.RemoveFirst();
  Rearm(local);
  return first;
}

Instant DeviceLatch::NextScheduled() const {
  Instant next = kNever;
  for (const Index local : scheduling_) next = std::min(next, agenda_.due(Phase::kScheduledWrite, local));
  return next;
}

void DeviceLatch::Rearm(Index local) {
  const WaitingLine<Scheduled>& line = ports_[local].scheduled;
  agenda_.Set(Phase::kScheduledWrite, local, line.empty() ? kNever : line.heads().front().at);
}

void DeviceLatch::ForgetThePast() {
  for (Index local = 0; local < ports_.size(); ++local) {
    State& state = ports_[local].state;
    if (state.read_at != agenda_.now()) state = {.applied = state.applied, .failed = state.failed};
    const Index note = local_.plan.channels[local_.channels.global(local)].note;
    if (note == kNoIndex || local_.plan.signals[note].readers.empty()) state.applied = {};
    state.delivered = state.applied;
    ports_[local].scheduled.ClearUnused();
  }
}

void DeviceLatch::Name(StateNamer& name, Index channel) {
  Port& port = ports_[local_.channels.local(channel)];
  auto& [read_at, taken, lifecycle_at, reading, written, applied, delivered, readable, failed, rejected,
         under_way] = port.state;
  name("channel.read_at", read_at);
  if (name.Lacks("channel.taken")) taken = read_at;
  name("channel.taken", taken);
  name("channel.lifecycle_at", lifecycle_at);
  name("channel.reading", reading);
  name("channel.written", written);
  name("channel.applied", applied);
  if (name.Lacks("channel.delivered")) delivered = applied;
  name("channel.delivered", delivered);
  name("channel.readable", readable);
  name("channel.failed", failed);
  name("channel.rejected", rejected);
  name("channel.under_way", under_way);
  port.scheduled.Name(name, "channel.scheduled", [](StateNamer& name, Scheduled& write) {
    auto& [at, task, instance] = write;
    name("scheduled.at", at);
    name("scheduled.task", task);
    name("scheduled.instance", instance);
  });
}

}  // namespace takt
