#include <fmt/core.h>

#include <iostream>
#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "core/table.h"
#include "core/text.h"

namespace takt::cli {
namespace {

using CheckJson = nlohmann::json;

CheckJson NanosOrNull(std::optional<Duration> duration) {
  return duration ? CheckJson(duration->count()) : CheckJson();
}

std::string DurationOr(std::optional<Duration> duration, const char* otherwise) {
  return duration ? FormatDuration(*duration) : otherwise;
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

std::vector<std::string> MemberNames(const Plan& plan, const TransactionPlan& transaction) {
  std::vector<std::string> names;
  for (const Index member : transaction.members) names.push_back(plan.tasks[member].name);
  return names;
}

CheckJson StructureJson(const Plan& plan) {
  CheckJson json{{"name", plan.name}, {"warnings", plan.warnings}, {"transactions", CheckJson::object()}};
  for (const NodePlan& node : plan.nodes) {
    CheckJson& actors = json["nodes"][node.name]["actors"] = CheckJson::array();
    for (const Index actor : node.actors) actors.push_back(plan.actors[actor].name);
  }
  for (const TransactionPlan& transaction : plan.transactions) {
    json["transactions"][transaction.name] = {{"period_ns", transaction.period.count()},
                                              {"deadline_ns", NanosOrNull(transaction.deadline)},
                                              {"actors", MemberNames(plan, transaction)}};
  }
  for (const ActorPlan& actor : plan.actors) {
    const TaskPlan& first = plan.tasks[actor.tasks.front()];
    const bool periodic = first.release == Release::kPeriodic || first.release == Release::kMember;
    json["actors"][actor.name] = {{"node", plan.nodes[actor.node].name},
                                  {"period_ns", periodic ? CheckJson(first.period.count()) : CheckJson()}};
  }
  return json;
}

std::string StructureTables(const Plan& plan) {
  std::vector<std::vector<std::string>> loops{{"transaction", "period", "deadline", "members"}};
  for (const TransactionPlan& transaction : plan.transactions) {
    loops.push_back({transaction.name, FormatDuration(transaction.period),
                     DurationOr(transaction.deadline, "none"), Join(MemberNames(plan, transaction), ", ")});
  }
  std::vector<std::vector<std::string>> tasks{{"actor", "node", "released", "deadline", "wcet"}};
  for (Index index = 0; index < plan.tasks.size(); ++index) {
    const TaskPlan& task = plan.tasks[index];
    tasks.push_back({task.name, plan.nodes[plan.NodeOf(index)].name, ReleaseText(plan, task),
                     DurationOr(task.deadline, "none"), DurationOr(task.wcet, "-")});
  }
  return (plan.transactions.empty() ? "" : FormatTable(loops) + "\n") + FormatTable(tasks);
}

int RunCheck(const Invocation& invocation) {
  const std::shared_ptr<const Plan> plan = invocation.Load();
  for (const std::string& warning : plan->warnings) std::cerr << "warning: " << warning << '\n';
  if (invocation.Has("--json")) {
    std::cout << StructureJson(*plan).dump(2) << '\n';
  } else {
    std::cout << fmt::format("System '{}' is valid.\n\n{}", plan->name, StructureTables(*plan));
  }
  return kExitGood;
}

Command DescribeCheck() {
  return {"check",
          "Validate a system file and report its timing",
          {{"FILE", "", "The system file", true}, {"--json", "", "Print the report as JSON"}},
          RunCheck,
          "takt check examples/dc_motor.yaml"};
}

const Registration kCheckRegistration(DescribeCheck);

}  // namespace
}  // namespace takt::cli
