#include "core/analysis/verdict.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/analysis/contributors.h"
#include "core/analysis/schedules.h"

namespace takt {
namespace {

// Each costs further analyses.
constexpr std::size_t kMostExplained = 5;

// The tasks that share a deadline: a transaction's members, or one task.
std::vector<Index> SharingDeadline(const Plan& plan, Index task) {
  const Index transaction = plan.tasks[task].transaction;
  return transaction == kNoIndex ? std::vector{task} : plan.transactions[transaction].members;
}

// A signal that a task gives to a reader on another node, who takes it at the deadline; else kNoIndex.
Index RemoteSignal(const Plan& plan, Index index) {
  const Index node = plan.NodeOf(index);
  const auto remote = [&](Index reader, Index signal) {
    return plan.NodeOf(reader) != node &&
           !std::ranges::find(plan.tasks[reader].signal_inputs, signal, &SignalInput::signal)->chained;
  };
  for (const Output& output : plan.tasks[index].signal_outputs) {
    const SignalPlan& signal = plan.signals[output.target];
    if (!plan.tasks[index].deadline || signal.scheduled) continue;
    if (std::ranges::any_of(signal.readers, [&](Index reader) { return remote(reader, output.target); }))
      return output.target;
    const bool is_mode = plan.actors[plan.tasks[index].actor].name == signal.name;
    for (Index other = 0; is_mode && other < plan.tasks.size(); ++other) {
      const std::optional<ModeGate>& gate = plan.tasks[other].gate;
      if (gate && gate->signal == output.target && plan.NodeOf(other) != node) return output.target;
    }
  }
  return kNoIndex;
}

// The least deadline that these tasks need, and which of them needs it.
struct Need {
  Duration time{};
  Index task = kNoIndex;
  Index late_signal = kNoIndex;
};

Need NeedOf(const Plan& plan, const Bounds& bounds, const std::vector<Index>& tasks) {
  Need need{Duration::min()};
  for (const Index index : tasks) {
    const Duration response = bounds.tasks[index].response;
    const Index signal = response < kUnbounded ? RemoteSignal(plan, index) : kNoIndex;
    const Duration time = signal == kNoIndex ? response
                                             : response + Transit(plan, plan.NodeOf(index), kNoIndex) +
                                                   Skew(plan, plan.tasks[index]);
    if (time > need.time) need = {time, index, signal};
  }
  return need;
}

// A longer deadline can make a task less urgent, and so need a longer one still.
std::optional<Duration> SmallestDeadline(Plan plan, const std::vector<Index>& tasks, Duration needed) {
  const TaskPlan first = plan.tasks[tasks.front()];
  const Duration limit = RunsOnGrid(first) ? first.period : kUnbounded / 2;
  for (int attempt = 0; attempt < 32 && needed <= limit; ++attempt) {
    for (const Index index : tasks) plan.tasks[index].deadline = plan.tasks[index].expiry = needed;
    BuildSchedules(plan);
    const Duration next = NeedOf(plan, BoundResponses(plan), tasks).time;
    if (next <= needed) return needed;
    needed = next;
  }
  return std::nullopt;
}

std::string SubjectOf(const Plan& plan, const TaskPlan& task) {
  return task.transaction == kNoIndex
             ? fmt::format("actor '{}'", task.name)
             : fmt::format("transaction '{}'", plan.transactions[task.transaction].name);
}

std::string ProblemOf(const Plan& plan, const Need& need) {
  const TaskPlan& task = plan.tasks[need.task];
  const std::string& node = plan.nodes[plan.NodeOf(need.task)].name;
  if (std::ranges::count(task.table_delays, std::optional<Duration>()) > 0) {
    return fmt::format("the cyclic table of node '{}' has no room for '{}'", node, task.name);
  }
  if (need.time >= kUnbounded)
    return fmt::format("the response of '{}' has no bound, since more work can come than gets done",
                       task.name);
  const std::string limit =
      fmt::format("its {} is {}", task.deadline ? "deadline" : "timeout", FormatDuration(*task.expiry));
  if (need.late_signal == kNoIndex)
    return fmt::format("it can take {}, and {}", FormatDuration(need.time), limit);
  return fmt::format("signal '{}' can take {} to reach its readers, and {}",
                     plan.signals[need.late_signal].name, FormatDuration(need.time), limit);
}

void Explain(Risk& risk, const Plan& plan, const Bounds& bounds, const std::vector<Index>& tasks,
             const Need& need) {
  const TaskPlan& task = plan.tasks[need.task];
  std::tie(risk.largest_contributor, risk.contribution) = LargestContributor(plan, bounds, need.task);
  if (need.late_signal != kNoIndex) {
    const Duration transit = Transit(plan, plan.NodeOf(need.task), kNoIndex);
    if (transit > risk.contribution)
      std::tie(risk.largest_contributor, risk.contribution) =
          std::pair("the network (bus.max_delay)", transit);
    if (Skew(plan, task) > risk.contribution)
      std::tie(risk.largest_contributor, risk.contribution) =
          std::pair("the offset between clocks", Skew(plan, task));
  }
  if (!task.table_delays.empty() && need.time >= kUnbounded) {
    risk.advice =
        "A body must fit whole into what is free of one base period: split it into a sequence, or use "
        "scheduler: edf.";
  } else if (task.deadline && need.time < kUnbounded) {
    risk.smallest_deadline = SmallestDeadline(plan, tasks, need.time);
    risk.advice =
        risk.smallest_deadline
            ? fmt::format("The smallest deadline that would hold is {}.",
                          FormatDuration(*risk.smallest_deadline))
            : fmt::format("The smallest deadline that could hold is {} or more, which needs a longer period.",
                          FormatDuration(std::max(need.time, task.period)));
  }
}

std::vector<Risk> FindRisks(const Plan& plan, const Bounds& bounds) {
  std::vector<Risk> risks;
  if (!plan.bus.why_no_slots.empty()) risks.push_back({"the bus", plan.bus.why_no_slots});
  for (Index index = 0; index < plan.tasks.size() && bounds.finished; ++index) {
    const TaskPlan& task = plan.tasks[index];
    const TaskBound& bound = bounds.tasks[index];
    if (task.transaction != kNoIndex && plan.transactions[task.transaction].members.front() != index)
      continue;
    const std::vector<Index> tasks = SharingDeadline(plan, index);
    const Need need = NeedOf(plan, bounds, tasks);
    if (need.time > task.expiry.value_or(kUnbounded - Duration{1})) {
      risks.push_back({SubjectOf(plan, task), ProblemOf(plan, need)});
      if (risks.size() <= kMostExplained) Explain(risks.back(), plan, bounds, tasks, need);
    } else if (task.release == Release::kEvent && bound.period < kUnbounded) {
      const std::int64_t outstanding =
          Stream{bound.period, bound.arrival_jitter}.JobsIn(task.deadline.value_or(bound.response));
      if (outstanding > task.queue)
        risks.push_back(
            {SubjectOf(plan, task),
             fmt::format("{} releases can be outstanding, and its queue is {}", outstanding, task.queue)});
    }
  }
  return risks;
}

std::vector<std::string> FindMissing(const Plan& plan, const Bounds& bounds) {
  std::vector<std::string> missing;
  bool crosses = plan.unsynchronised;
  for (Index index = 0; index < plan.tasks.size(); ++index) {
    const TaskPlan& task = plan.tasks[index];
    const std::vector<Index>& replicas = plan.actors[task.actor].replicas;
    if (!task.wcet && (replicas.empty() || replicas.front() == task.actor))
      missing.push_back(fmt::format("the wcet of '{}'", task.name));
    if (!bounds.tasks[index].rate_known)
      missing.push_back(fmt::format("the min_interval of '{}'", task.name));
    const auto elsewhere = [&](Index signal) {
      return std::ranges::any_of(plan.signals[signal].producers,
                                 [&](Index producer) { return plan.NodeOf(producer) != plan.NodeOf(index); });
    };
    crosses = crosses || std::ranges::any_of(task.signal_inputs, elsewhere, &SignalInput::signal) ||
              (task.gate && elsewhere(task.gate->signal));
  }
  if (crosses && !plan.bus.max_delay) missing.emplace_back("bus.max_delay");
  return missing;
}

NodeLoad LoadOf(const Plan& plan, const NodePlan& node, const Bounds& bounds) {
  NodeLoad load{0.0, RatesOf(plan, node)};
  Demand demand;
  for (const Index index : TasksOf(plan, node)) {
    if (!plan.tasks[index].wcet || !bounds.tasks[index].rate_known) return {std::nullopt, load.rates};
    demand.Add({bounds.tasks[index].period, {}, *plan.tasks[index].wcet});
  }
  load.utilisation = demand.utilisation();
  return load;
}

// Takes the defaults that stand in for measurements as zero.
Plan Optimistic(Plan plan) {
  plan.clock.max_offset = Duration::zero();
  for (NodePlan& node : plan.nodes) node.wake_latency = Duration::zero();
  return plan;
}

}  // namespace

TimingVerdict JudgeTiming(const Plan& plan) {
  const Bounds bounds = BoundResponses(plan);
  TimingVerdict verdict{.missing = FindMissing(plan, bounds)};
  if (verdict.missing.empty()) {
    verdict.risks = FindRisks(plan, bounds);
  } else {
    const Plan stated = Optimistic(plan);
    verdict.risks = FindRisks(stated, BoundResponses(stated));
  }
  if (!bounds.finished) verdict.missing.emplace_back("a bound within the analysis's limit of work");
  if (!verdict.risks.empty() || verdict.missing.empty()) verdict.schedulable = verdict.risks.empty();
  for (const NodePlan& node : plan.nodes) verdict.nodes.push_back(LoadOf(plan, node, bounds));
  for (const TaskBound& bound : bounds.tasks) {
    verdict.task_responses.push_back(bound.known && bounds.finished ? std::optional(bound.response)
                                                                    : std::nullopt);
  }
  for (const TransactionPlan& transaction : plan.transactions) {
    std::optional<Duration>& latest = verdict.transaction_responses.emplace_back(Duration::zero());
    for (const Index member : transaction.members) {
      const std::optional<Duration>& response = verdict.task_responses[member];
      latest = latest && response ? std::max(latest, response) : std::nullopt;
    }
  }
  return verdict;
}

}  // namespace takt
