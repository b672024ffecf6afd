#include "core/kernel/actor.h"

#include <algorithm>

namespace takt {
namespace {

// A memory that came from another replica may hold a value that never reached this node. If so, `latched`
// becomes that one's.
bool TakeUnlessOlder(std::span<Value> known, LatchedSignal& latched, Instant now) {
  const Instant rank = known[0].instant() <= now ? known[0].instant() : kLongAgo;
  latched.fresh = latched.fresh && latched.rank > rank;
  if (latched.rank < rank) {
    latched.birth = known[1].instant();
    latched.updated = known[2].instant();
    return false;
  }
  known[0] = Value::Time(latched.rank);
  known[1] = Value::Time(latched.birth);
  known[2] = Value::Time(latched.updated);
  return true;
}

}  // namespace

Actor::Actor(Arena& arena, const ActorPlan& actor)
    : plan(actor),
      state(arena.One<State>()),
      memory_(arena.Take<Value>(plan.memory.initial.size())),
      parameters_(arena.Take<Value>(plan.memory.parameters.size())),
      work_(plan.memory.initial) {
  std::ranges::copy(plan.memory.initial, memory_.begin());
  std::ranges::transform(plan.memory.parameters, parameters_.begin(),
                         [this](const Parameter& parameter) { return memory_[parameter.slot]; });
}

bool Actor::SetParameter(Index parameter, Value value, Instant from) {
  if (parameter >= parameters_.size() || !Holds(plan.memory.parameters[parameter].type, value)) return false;
  parameters_[parameter] = value;
  state.has_new_parameters = true;
  state.parameters_from = from;
  return true;
}

void Actor::Prepare(Instant start) {
  if (!state.restarts && start < state.parameters_from) return;
  if (state.restarts) std::ranges::copy(plan.memory.initial, memory_.begin());
  if (state.restarts || state.has_new_parameters) {
    for (std::size_t i = 0; i < parameters_.size(); ++i)
      memory_[plan.memory.parameters[i].slot] = parameters_[i];
  }
  if (state.has_new_parameters) ++state.tunings;
  state.restarts = false;
  state.has_new_parameters = false;
}

void Actor::RunBody(Task& task, const Job& job) noexcept {
  const auto put = [this](Index slot, Value value) {
    if (slot != kNoIndex) work_[slot] = value;
  };
  std::ranges::copy(memory_, work_.begin());
  put(MemoryLayout::kNowSlot, Value::Time(job.now));
  put(MemoryLayout::kDtSlot, Value::Time(job.dt));
  for (std::size_t i = 0; i < task.plan.signal_inputs.size(); ++i) {
    const SignalInput& input = task.plan.signal_inputs[i];
    const std::span<const Value> values = task.SignalValues(job, i);
    LatchedSignal latched = task.Latched(job, i);
    if (input.known_slot == kNoIndex ||
        TakeUnlessOlder(std::span(work_).subspan(input.known_slot, 3), latched, job.start)) {
      for (std::size_t v = 0; v < values.size(); ++v) put(input.variable_slots[v], values[v]);
    }
    put(input.age_slot, Value::Time(job.now - latched.birth));
    put(input.birth_slot, Value::Time(latched.birth));
    put(input.updated_slot, Value::Time(latched.updated));
    put(input.stale_slot, Value::Bool(latched.stale));
    put(input.fresh_slot, Value::Bool(latched.fresh));
  }
  const std::span<const Value> readings = task.Readings(job);
  for (std::size_t i = 0; i < readings.size(); ++i) {
    const ChannelInput& input = task.plan.channel_inputs[i];
    const bool unread = !task.Unread(job).empty() && task.Unread(job)[i];
    if (!unread) put(input.slot, readings[i]);
    if (input.timed()) {
      if (!unread) put(input.birth_slot, Value::Time(task.Taken(job)[i]));
      put(input.age_slot, Value::Time(job.now - work_[input.birth_slot].instant()));
    }
    put(input.good_slot, Value::Bool(!unread));
    put(input.stale_slot, Value::Bool(unread));
  }
  for (std::size_t i = 0; i < task.plan.resumptions.size(); ++i) {
    if (task.Lapses(job)[i] != Task::Lapse::kAll) continue;
    const Resumption& resumption = task.plan.resumptions[i];
    put(resumption.out_slot, resumption.safe);
    put(resumption.mark_slot, Value::Time(-std::max(task.plan.period, Duration{1})));
  }

  fault_ = task.plan.guard ? task.plan.guard->Run(work_) : Fault{};
  if (!fault_ && !Skipped(task.plan)) fault_ = task.plan.body->Run(work_);
}

void Actor::Commit() { std::ranges::copy(work_, memory_.begin()); }

void Actor::Adopt(std::span<const Value> memory, std::int64_t tunings) {
  std::ranges::copy(memory, memory_.begin());
  state.restarts = false;
  state.tunings = tunings;
  for (std::size_t i = 0; i < parameters_.size() && !state.has_new_parameters; ++i)
    parameters_[i] = memory_[plan.memory.parameters[i].slot];
}

void Actor::SetMode(const Output& signal, std::size_t modes, std::size_t mode) {
  memory_[signal.slot] = Value::Integer(static_cast<std::int64_t>(mode));
  for (std::size_t each = 0; each < modes; ++each)
    memory_[signal.slot + 1 + each] = Value::Bool(each == mode);
}

void Actor::Recall() {
  std::ranges::copy(memory_, work_.begin());
  fault_ = {};
}

void Actor::Succeed(const Actor& before, const Succession::Actor& kept) {
  state = before.state;
  state.running_task = kNoIndex;
  if (kept.unchanged) std::ranges::copy(before.memory_, memory_.begin());
  for (const auto& [to, from] : kept.slots) memory_[to] = before.memory_[from];
  for (const auto& [to, from] : kept.parameters) {
    parameters_[to] = before.parameters_[from];
    memory_[plan.memory.parameters[to].slot] = parameters_[to];
  }
}

// RunBody fills these in before anything reads them.
void Actor::ForgetInputs(const TaskPlan& task) {
  const auto forget = [this](Index slot) {
    if (slot != kNoIndex) memory_[slot] = {};
  };
  forget(MemoryLayout::kNowSlot);
  forget(MemoryLayout::kDtSlot);
  for (const ChannelInput& input : task.channel_inputs) {
    if (!input.tested()) forget(input.slot);
    forget(input.good_slot);
    forget(input.stale_slot);
  }
  for (const SignalInput& input : task.signal_inputs) {
    std::ranges::for_each(input.variable_slots, forget);
    for (const Index slot :
         {input.age_slot, input.birth_slot, input.updated_slot, input.stale_slot, input.fresh_slot})
      forget(slot);
  }
}

void Actor::Name(StateNamer& name) {
  auto& [running_task, running_job, releases, tunings, active_from, parameters_from, started_up, stopped,
         has_completed, restarts, has_new_parameters] = state;
  name("actor.running_task", running_task);
  name("actor.running_job", running_job);
  name("actor.releases", releases);
  name("actor.tunings", tunings);
  name("actor.active_from", active_from);
  name("actor.parameters_from", parameters_from);
  name("actor.started_up", started_up);
  name("actor.stopped", stopped);
  name("actor.has_completed", has_completed);
  name("actor.restarts", restarts);
  name("actor.has_new_parameters", has_new_parameters);
  name.Memory(plan.memory, memory_);
  name.Values("actor.parameters", parameters_);
}

}  // namespace takt
