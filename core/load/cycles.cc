// Actors that read each other could never begin, and once stale never recover.
#include <algorithm>

#include "core/load/notes.h"
#include "core/load/sections.h"
#include "core/load/task_graph.h"

namespace takt {
namespace {

void MarkSignalsInCycles(Draft& draft) {
  Plan& plan = draft.plan;
  TaskGraph feeds(plan.actors.size());
  for (const TaskPlan& task : plan.tasks) {
    const auto reads = [&](Index signal) {
      for (const Index producer : plan.signals[signal].producers)
        feeds[plan.tasks[producer].actor].push_back(task.actor);
    };
    for (const SignalInput& input : task.signal_inputs) reads(input.signal);
    if (task.gate) reads(task.gate->signal);
  }
  const std::vector<bool> within = WithinCycles(feeds);
  const auto is_within = [&](Index task) { return within[plan.tasks[task].actor]; };
  for (SignalPlan& signal : plan.signals)
    signal.in_cycle =
        std::ranges::any_of(signal.producers, is_within) && std::ranges::any_of(signal.readers, is_within);
  for (TaskPlan& task : plan.tasks) {
    for (SignalInput& input : task.signal_inputs)
      input.begins_cycle =
          plan.signals[input.signal].in_cycle && (within[task.actor] || draft.context.before_leases());
  }
}

// Finds the tasks that can keep each other from running, and gives their signals trials: see InputLatch.
class StaleCycles {
 public:
  explicit StaleCycles(Draft& draft) : draft_(draft), plan_(draft.plan), in_order_(plan_.tasks.size()) {
    for (const Index task : CausalOrder(TriggerGraph(plan_, false))) in_order_[task] = true;
    TaskGraph needed_by(plan_.tasks.size());
    for (Index index = 0; index < plan_.tasks.size(); ++index) {
      const TaskPlan& task = plan_.tasks[index];
      if (!IsRegular(task)) continue;
      const auto needs = [&](Index signal) {
        for (const Index producer : plan_.signals[signal].producers) needed_by[producer].push_back(index);
      };
      for (const SignalInput& input : task.signal_inputs) {
        if (Needs(index, input)) needs(input.signal);
      }
      if (task.gate) needs(task.gate->signal);
      if (FollowsAStep(index)) needed_by[index - 1].push_back(index);
    }
    component_ = Components(needed_by);
  }

  void Mark() {
    std::vector<Index> sizes(plan_.tasks.size());
    for (Index index = 0; index < plan_.tasks.size(); ++index) {
      const Index actor = plan_.tasks[index].actor;
      if (CopiesOf(plan_, actor).front() == actor) ++sizes[component_[index]];
    }
    for (Index index = 0; index < plan_.tasks.size(); ++index) {
      TaskPlan& task = plan_.tasks[index];
      if (!IsRegular(task)) continue;
      task.follows_in_cycle = FollowsAStep(index) && component_[index - 1] == component_[index];
      if (task.gate) task.gate->in_cycle = Join(task.gate->signal, index);
      bool within = task.follows_in_cycle || (task.gate && task.gate->in_cycle);
      for (SignalInput& input : task.signal_inputs) {
        input.in_cycle = Needs(index, input) && Join(input.signal, index);
        input.trial_triggers = input.in_cycle && input.triggers && in_order_[index];
        within = within || input.in_cycle;
      }
      if (within) task.cycle = std::max<Index>(sizes[component_[index]], 1);
    }
  }

 private:
  bool FollowsAStep(Index index) const {
    return index > 0 && plan_.tasks[index - 1].actor == plan_.tasks[index].actor;
  }

  bool Needs(Index task, const SignalInput& input) const {
    const bool misses_without = plan_.signals[input.signal].max_age && input.stale_slot == kNoIndex;
    return input.chained || misses_without || (input.triggers && in_order_[task]);
  }

  // Returns whether the signal comes from the reader's cycle.
  bool Join(Index signal, Index reader) {
    std::vector<Index> producers = plan_.signals[signal].producers;
    std::erase_if(producers, [&](Index task) { return component_[task] != component_[reader]; });
    if (producers.empty()) return false;
    const Index trial = TrialNote(signal, draft_);
    Note& note = *plan_.signals[trial].note;
    for (const Index producer : producers) note.senders.push_back(plan_.NodeOf(producer));
    note.listeners.push_back(plan_.NodeOf(reader));
    return true;
  }

  Draft& draft_;
  Plan& plan_;
  std::vector<bool> in_order_;  // not on or behind a cycle of triggers, where trials would go round for ever
  std::vector<Index> component_;
};

}  // namespace

void MarkCycles(Draft& draft) {
  MarkSignalsInCycles(draft);
  if (!draft.context.before_leases()) StaleCycles(draft).Mark();
}

}  // namespace takt
