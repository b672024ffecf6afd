#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "core/analysis/rates.h"
#include "core/analysis/schedules.h"
#include "core/load/notes.h"
#include "core/load/sections.h"
#include "core/load/task_graph.h"
#include "core/wire/frame.h"

namespace takt {
namespace {

constexpr Index kEventQueue = 8;
constexpr Index kScheduledQueue = 16;
constexpr Index kLongestQueue = 1024;
// For a task that has no period to go by.
constexpr Duration kEventJitter = std::chrono::milliseconds(100);
constexpr Duration kEventDt = std::chrono::seconds(1);

Index PeriodsIn(Duration span, Duration period) {
  return static_cast<Index>(std::min<std::int64_t>((span + period - Duration{1}) / period, kLongestQueue));
}

bool Schedules(const std::vector<Output>& outputs) {
  return std::ranges::any_of(outputs, [](const Output& output) { return output.at_slot != kNoIndex; });
}

void RefuseEndlessTriggering(Draft& draft) {
  const std::vector<Index> cycle = FindCycle(TriggerGraph(draft.plan, true));
  if (cycle.empty()) return;
  draft.diagnostics.Error(
      draft.plan.tasks[cycle.front()].where,
      fmt::format(
          "these actors would trigger each other without time passing: {}; give one of them a deadline",
          PathText(draft.plan, cycle)));
}

void InheritPeriods(Draft& draft) {
  Plan& plan = draft.plan;
  for (const Index index : CausalOrder(TriggerGraph(plan, false))) {
    TaskPlan& task = plan.tasks[index];
    if (task.release != Release::kEvent || std::ranges::any_of(task.channel_inputs, &ChannelInput::triggers))
      continue;
    Duration shortest = Duration::max();
    for (const SignalInput& input : task.signal_inputs) {
      if (!input.triggers) continue;
      const SignalPlan& signal = plan.signals[input.signal];
      for (const Index producer : signal.producers)
        shortest = std::min(shortest, plan.tasks[producer].period);
      if (signal.scheduled || draft.signals[input.signal].conditional) shortest = Duration::zero();
    }
    task.period = shortest;
  }
}

void ChooseLimits(TaskPlan& task) {
  const bool periodic = task.period > Duration::zero();
  if (task.max_output_error == Duration::zero())
    task.max_output_error = periodic ? task.period : kEventJitter;
  task.caps_every_dt = task.release != Release::kEvent || task.max_dt != Duration::zero();
  if (task.max_dt == Duration::zero()) task.max_dt = periodic ? 3 * task.period : kEventDt;
  const Index outstanding = periodic && task.expiry ? PeriodsIn(*task.expiry, task.period) : 1;
  const bool schedules = Schedules(task.signal_outputs) || Schedules(task.channel_outputs);
  if (task.release == Release::kEvent) {
    if (task.queue == 0) task.queue = std::max(schedules ? kScheduledQueue : kEventQueue, outstanding + 1);
  } else if (schedules) {
    task.queue = std::max(task.queue == 0 ? kScheduledQueue : task.queue, outstanding);
  } else {
    task.queue = outstanding;
  }
}

void SizeSignal(Index index, Draft& draft) {
  const Plan& plan = draft.plan;
  SignalPlan& signal = draft.plan.signals[index];
  for (const Index producer : signal.producers) {
    const TaskPlan& task = plan.tasks[producer];
    // A producer whose clock is ahead sends the next values before this one has taken effect.
    const Index early =
        task.period > Duration::zero() ? PeriodsIn(2 * plan.clock.max_offset, task.period) : 1;
    signal.queue =
        signal.scheduled ? std::max(signal.queue, task.queue) : signal.queue + task.queue + early + 1;
  }
}

// A member waits for all its chained signals, so only other readers can get one without the other.
void WarnOfTornResults(Index index, Draft& draft) {
  const Plan& plan = draft.plan;
  const TaskPlan& task = plan.tasks[index];
  std::size_t bytes = HeaderBytes(plan, plan.nodes[plan.NodeOf(index)].name);
  for (const Output& output : task.signal_outputs) bytes += LongestEncoding(plan.signals[output.target]);
  if (FitsMtu(plan.bus, bytes)) return;
  std::set<Index> reading_one;
  for (const Output& output : task.signal_outputs) {
    for (const Index reader : plan.signals[output.target].readers) {
      const std::vector<SignalInput>& inputs = plan.tasks[reader].signal_inputs;
      const auto input = std::ranges::find(inputs, output.target, &SignalInput::signal);
      if (input == inputs.end() || input->chained || plan.NodeOf(reader) == plan.NodeOf(index)) continue;
      if (reading_one.insert(reader).second) continue;
      draft.Warn(task.where,
                 fmt::format("the signals of '{}' do not fit one datagram of bus.mtu, so '{}' can get "
                             "some without the others; put values that must agree into one signal",
                             task.name, plan.tasks[reader].name));
      return;
    }
  }
}

void CheckCyclicNode(const NodePlan& node, Draft& draft) {
  constexpr std::int64_t kLargestTable = 100'000;
  const Plan& plan = draft.plan;
  const std::optional<Duration> super_period = RatesOf(plan, node).super_period;
  std::int64_t entries = 0;
  for (const Index index : TasksOf(plan, node)) {
    const TaskPlan& task = plan.tasks[index];
    if (!RunsOnGrid(task)) continue;
    entries += super_period ? *super_period / task.period : kLargestTable + 1;
    const auto refuse = [&](std::string_view reason) {
      draft.diagnostics.Error(task.where, fmt::format("the cyclic table of node '{}' cannot take '{}': {}",
                                                      node.name, task.name, reason));
    };
    if (!task.wcet) refuse("it needs a wcet");
    if (plan.StartsOnArrival(task)) refuse("release: arrival follows no clock");
    if (entries <= kLargestTable) continue;
    refuse(fmt::format("it would have more than {} entries; choose periods that divide each other",
                       kLargestTable));
    return;
  }
}

}  // namespace

void DeriveTiming(Draft& draft) {
  Plan& plan = draft.plan;
  RefuseEndlessTriggering(draft);
  InheritPeriods(draft);
  for (TaskPlan& task : plan.tasks) {
    ChooseLimits(task);
    // Announcements that arrive closer together than they were sent make instances overlap.
    if (plan.StartsOnArrival(task)) task.queue += 2;
  }
  for (Index signal = 0; signal < plan.signals.size(); ++signal) SizeSignal(signal, draft);
  DeriveAges(draft);
  for (Index task = 0; task < plan.tasks.size(); ++task) WarnOfTornResults(task, draft);
  MarkCycles(draft);
  PlanLeases(draft);
  PlanResumptions(draft);
  CompleteNotes(draft);
  for (const NodePlan& node : plan.nodes) {
    if (node.scheduler == Scheduler::kCyclic) CheckCyclicNode(node, draft);
  }
  if (!draft.diagnostics.ok()) return;
  BuildSchedules(plan);
  for (const TaskPlan& task : plan.tasks) {
    if (std::ranges::find(task.table_delays, std::optional<Duration>()) == task.table_delays.end()) continue;
    draft.Warn(task.where, fmt::format("the cyclic table has no room for '{}', which gets only the idle time",
                                       task.name));
  }
}

}  // namespace takt
