#include "core/kernel/local_plan.h"

#include <algorithm>

namespace takt {
namespace {

void AddTasks(const Plan& plan, Index actor, bool devices_only, Subset& tasks) {
  for (const Index index : plan.actors[actor].tasks) {
    const TaskPlan& task = plan.tasks[index];
    if (!devices_only || !task.channel_inputs.empty() || !task.channel_outputs.empty()) tasks.Add(index);
  }
}

}  // namespace

LocalPlan::LocalPlan(const Plan& whole, Index own)
    : plan(whole),
      node(own),
      actors(whole.actors.size()),
      tasks(whole.tasks.size()),
      signals(whole.signals.size()),
      modes(whole.signals.size()),
      channels(whole.channels.size()),
      transactions(whole.transactions.size()) {
  for (const Index actor : plan.nodes[node].actors) actors.Add(actor);
  for (const bool devices_only : {true, false}) {
    for (const Index actor : actors) AddTasks(plan, actor, devices_only, tasks);
  }
  for (const Index actor : actors) replicas += std::min<std::size_t>(plan.actors[actor].replicas.size(), 1);
  for (const Index index : tasks) {
    const TaskPlan& task = plan.tasks[index];
    for (const SignalInput& input : task.signal_inputs) signals.Add(input.signal);
    for (const Output& output : task.signal_outputs) signals.Add(output.target);
    for (const ChannelInput& input : task.channel_inputs) channels.Add(input.channel);
    for (const Output& output : task.channel_outputs) channels.Add(output.target);
    if (task.gate) signals.Add(task.gate->signal);
    if (task.gate) modes.Add(task.gate->signal);
    if (task.transaction != kNoIndex) transactions.Add(task.transaction);
  }
  for (const Index note : plan.nodes[node].notes) {
    if (plan.signals[note].note->kind != Note::Kind::kMode) signals.Add(note);
  }
}

}  // namespace takt
