#include "core/executive/body_traits.h"

#include <algorithm>

namespace takt {
namespace {

bool IsProvablyShort(const TaskPlan& task) {
  const std::optional<std::uint64_t> body = task.body->MaxSteps();
  const std::optional<std::uint64_t> guard = task.guard ? task.guard->MaxSteps() : 0;
  return body && guard && *body <= kMostStepsOfAShortBody && *guard <= kMostStepsOfAShortBody - *body;
}

bool IsAwaitedElsewhere(const Plan& plan, Index task) {
  const auto elsewhere = [&](Index reader) { return plan.NodeOf(reader) != plan.NodeOf(task); };
  return !plan.actors[plan.tasks[task].actor].replicas.empty() ||
         std::ranges::any_of(plan.tasks[task].signal_outputs, [&](const Output& output) {
           return std::ranges::any_of(plan.signals[output.target].readers, elsewhere);
         });
}

// A result may wait only for what the timing analysis counts against its body. That leaves out the members
// that follow it in its chain.
bool MayWaitForEquals(const Plan& plan, Index index) {
  const TaskPlan& task = plan.tasks[index];
  const auto overtakes = [&](Index reader) {
    return task.transaction != kNoIndex && plan.tasks[reader].transaction == task.transaction &&
           plan.NodeOf(reader) == plan.NodeOf(index) && plan.tasks[reader].level < task.level;
  };
  return task.wcet.value_or(Duration::zero()) <= kLongestSharingBody &&
         std::ranges::none_of(task.signal_outputs, [&](const Output& output) {
           return std::ranges::any_of(plan.signals[output.target].readers, overtakes);
         });
}

// A chained signal comes from an earlier member, so those of a transaction are taken in their order.
void FindStages(const Plan& plan, Index node, std::vector<BodyTraits>& traits) {
  std::vector<Index> after_signal(plan.signals.size());
  for (const TransactionPlan& transaction : plan.transactions) {
    for (const Index member : transaction.members) {
      if (plan.NodeOf(member) != node) continue;
      Index stage = 0;
      for (const SignalInput& input : plan.tasks[member].signal_inputs) {
        if (input.chained) stage = std::max(stage, after_signal[input.signal]);
      }
      // Lengthy bodies share no datagram, and keep the order of their dispatch.
      if (!traits[member].lengthy) traits[member].stage = stage;
      const Index after = stage + (IsAwaitedElsewhere(plan, member) ? 1 : 0);
      for (const Output& output : plan.tasks[member].signal_outputs)
        after_signal[output.target] = std::max(after_signal[output.target], after);
    }
  }
}

}  // namespace

std::vector<BodyTraits> BodyTraitsOn(const Plan& plan, Index node) {
  std::vector<BodyTraits> traits(plan.tasks.size());
  for (const Index task : TasksOf(plan, plan.nodes[node])) {
    traits[task].lengthy = !IsProvablyShort(plan.tasks[task]);
    traits[task].shares =
        !SignalsSentBy(plan, task).empty() && !traits[task].lengthy && MayWaitForEquals(plan, task);
  }
  FindStages(plan, node, traits);
  return traits;
}

}  // namespace takt
