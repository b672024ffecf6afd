#include <fmt/core.h>

#include <algorithm>

#include "core/analysis/report.h"
#include "core/table.h"
#include "core/text.h"

namespace takt {
namespace {

using ReportRows = std::vector<std::vector<std::string>>;

std::string DurationOr(std::optional<Duration> duration, const char* otherwise) {
  return duration ? FormatDuration(*duration) : otherwise;
}

std::string ResponseCell(std::optional<Duration> response) {
  return response == kUnbounded ? "no bound" : DurationOr(response, "unknown");
}

std::string SlackCell(std::optional<Duration> response, std::optional<Duration> deadline) {
  return response && response != kUnbounded && deadline ? FormatDuration(*deadline - *response) : "-";
}

std::string ReleaseText(const Plan& plan, const TaskPlan& task) {
  const std::string offset = task.offset == Duration::zero() ? "" : " + " + FormatDuration(task.offset);
  if (task.release == Release::kPeriodic) return "every " + FormatDuration(task.period) + offset;
  if (task.release == Release::kMember) return "in " + plan.transactions[task.transaction].name;
  if (task.release != Release::kEvent)
    return (task.release == Release::kStartup ? "start-up" : "shutdown") + offset;
  std::vector<std::string> triggers;
  for (const SignalInput& input : task.signal_inputs) {
    if (input.triggers) triggers.push_back(plan.signals[input.signal].name);
  }
  for (const ChannelInput& input : task.channel_inputs) {
    if (input.triggers) triggers.push_back(plan.channels[input.channel].name);
  }
  return "on " + Join(triggers, ", ");
}

std::string ResponseTables(const Plan& plan, const TimingVerdict& verdict) {
  ReportRows nodes{{"node", "scheduler", "utilisation", "base period", "super-period"}};
  for (Index i = 0; i < plan.nodes.size(); ++i) {
    const NodeLoad& load = verdict.nodes[i];
    nodes.push_back({plan.nodes[i].name,
                     std::string(kSchedulerNames[static_cast<std::size_t>(plan.nodes[i].scheduler)]),
                     load.utilisation ? fmt::format("{:.1f} %", 100 * *load.utilisation) : "unknown",
                     DurationOr(load.rates.base_period, "-"),
                     DurationOr(load.rates.super_period, load.rates.base_period ? "above ten years" : "-")});
  }
  ReportRows tasks{{"actor", "node", "released", "wcet", "deadline", "response", "slack"}};
  for (Index i = 0; i < plan.tasks.size(); ++i) {
    const TaskPlan& task = plan.tasks[i];
    tasks.push_back({task.name, plan.nodes[plan.NodeOf(i)].name, ReleaseText(plan, task),
                     DurationOr(task.wcet, "-"), DurationOr(task.deadline, "none"),
                     ResponseCell(verdict.task_responses[i]),
                     SlackCell(verdict.task_responses[i], task.deadline)});
  }
  ReportRows loops{{"transaction", "period", "deadline", "end to end", "slack"}};
  for (Index i = 0; i < plan.transactions.size(); ++i) {
    const TransactionPlan& transaction = plan.transactions[i];
    loops.push_back({transaction.name, FormatDuration(transaction.period),
                     DurationOr(transaction.deadline, "none"), ResponseCell(verdict.transaction_responses[i]),
                     SlackCell(verdict.transaction_responses[i], transaction.deadline)});
  }
  return FormatTable(nodes) + "\n" + FormatTable(tasks) + "\n" +
         (plan.transactions.empty() ? "" : FormatTable(loops) + "\n");
}

std::string StaticTables(const Plan& plan) {
  std::string text;
  for (const NodePlan& node : plan.nodes) {
    ReportRows rows{{"from", "until", "body"}};
    for (const TableEntry& entry : TableEntries(plan, node)) {
      const TaskPlan& task = plan.tasks[entry.task];
      rows.push_back({FormatDuration(entry.start), FormatDuration(entry.start + *task.wcet), task.name});
    }
    if (rows.size() > 1)
      text += fmt::format("Cyclic table of node '{}':\n{}\n", node.name, FormatTable(rows));
  }
  ReportRows slots{{"sender", "from", "until", "frames", "sending"}};
  for (const BusSlot& slot : plan.bus.slots) {
    slots.push_back({slot.sender, FormatDuration(slot.start), FormatDuration(slot.start + slot.length),
                     std::to_string(slot.frames), RoundedDuration(slot.needed)});
  }
  if (slots.size() > 1)
    text += fmt::format("Bus slots in each round of {}:\n{}\n", FormatDuration(*plan.bus.round),
                        FormatTable(slots));
  return text;
}

std::string MissingText(std::vector<std::string> missing) {
  constexpr std::size_t kMostNamed = 8;
  if (missing.size() > kMostNamed) {
    const std::size_t more = missing.size() - kMostNamed + 1;
    missing.resize(kMostNamed);
    missing.back() = fmt::format("and {} more", more);
  }
  return Join(missing, ", ");
}

std::string Conclusion(const TimingVerdict& verdict) {
  if (verdict.schedulable == true)
    return "Schedulable: every deadline holds, as long as the stated times do.\n";
  if (!verdict.schedulable)
    return fmt::format("The file is valid. Whether its deadlines hold is unknown: that takes {}.\n",
                       MissingText(verdict.missing));
  std::string text = "Not schedulable:\n";
  for (const Risk& risk : verdict.risks) {
    text += fmt::format("- {}: {}.\n", risk.subject, risk.problem);
    if (!risk.largest_contributor.empty())
      text += fmt::format("  The largest contributor is {}, with {}.\n", risk.largest_contributor,
                          RoundedDuration(risk.contribution));
    if (!risk.advice.empty()) text += fmt::format("  {}\n", risk.advice);
  }
  if (!verdict.missing.empty())
    text += fmt::format("That is without {}, and without wake-up latency and clock offsets.\n",
                        MissingText(verdict.missing));
  return text;
}

}  // namespace

std::vector<TableEntry> TableEntries(const Plan& plan, const NodePlan& node) {
  std::vector<TableEntry> entries;
  for (const Index index : TasksOf(plan, node)) {
    const TaskPlan& task = plan.tasks[index];
    Duration release = task.offset;
    for (const std::optional<Duration>& delay : task.table_delays) {
      if (delay)
        entries.push_back({(release + *delay) % (std::ssize(task.table_delays) * task.period), index});
      release += task.period;
    }
  }
  std::ranges::stable_sort(entries, {}, &TableEntry::start);
  return entries;
}

std::string TimingText(const Plan& plan, const TimingVerdict& verdict) {
  return ResponseTables(plan, verdict) + StaticTables(plan) + Conclusion(verdict);
}

}  // namespace takt
