// Clears what no later behaviour depends on, so that runs which differ only in their past become equal.
// State that is not named here stays, which costs the verifier time but never a wrong verdict.
#include <algorithm>

#include "core/kernel/automata.h"

namespace takt {

void Automata::ForgetThePast() {
  agenda_.SortTimers();
  devices_.ForgetThePast();
  for (Task& task : tasks_) {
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
  for (SignalSlot& slot : signals_) slot.ForgetThePast();
  for (Transaction& transaction : transactions_) transaction.tally.Clear();
  for (Actor& actor : actors_) {
    if (actor.state.running_task == kNoIndex) actor.state.running_job = 0;
    const auto idle = [this](Index task) {
      return std::ranges::all_of(TaskAt(task).jobs,
                                 [](const Job& job) { return job.stage == Job::Stage::kFree; });
    };
    if (std::ranges::all_of(actor.plan.tasks, idle)) actor.state.releases = 0;
  }
}

void Task::ForgetThePast() {
  if (last_step) state.last_good = -1;
  for (Job& job : jobs) {
    const bool free = job.stage == Job::Stage::kFree;
    if (free) job = {};
    job.latched = job.ready = job.began = job.ended = {};
    if (job.stage != Job::Stage::kDone) std::ranges::fill(Writes(job), HeldWrite{});
    if (!free && job.stage != Job::Stage::kDone && job.stage != Job::Stage::kFailed) continue;
    std::ranges::fill(inputs_.subspan(Number(job) * width_, width_), Value{});
    for (std::size_t input = 0; input < plan.signal_inputs.size(); ++input) Latched(job, input) = {};
  }
}

// RunBody fills these in before anything reads them.
void Actor::ForgetInputs(const TaskPlan& task) {
  const auto forget = [this](Index slot) {
    if (slot != kNoIndex) memory_[slot] = {};
  };
  forget(MemoryLayout::kNowSlot);
  forget(MemoryLayout::kDtSlot);
  for (const ChannelInput& input : task.channel_inputs) forget(input.slot);
  for (const SignalInput& input : task.signal_inputs) {
    std::ranges::for_each(input.variable_slots, forget);
    for (const Index slot :
         {input.age_slot, input.birth_slot, input.updated_slot, input.stale_slot, input.fresh_slot})
      forget(slot);
  }
}

void SignalSlot::ForgetThePast() {
  state_.changes = std::min<std::int64_t>(state_.changes, 1);
  if (!plan_.max_age) state_.took_effect = {};
  waiting_.ClearUnused();
}

void DeviceLatch::ForgetThePast() {
  for (Port& port : ports_) {
    if (port.state.read_at != agenda_.now()) port.state = {};
    port.scheduled.ClearUnused();
  }
}

}  // namespace takt
