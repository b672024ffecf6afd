#include <nlohmann/json.hpp>

#include "core/analysis/report.h"

namespace takt {
namespace {

using ReportJson = nlohmann::json;

ReportJson NanosOrNull(std::optional<Duration> duration) {
  return duration && duration != kUnbounded ? ReportJson(duration->count()) : ReportJson();
}

ReportJson ResponseJson(std::optional<Duration> response, std::optional<Duration> deadline) {
  const bool has_slack = response && response != kUnbounded && deadline;
  return {{"deadline_ns", NanosOrNull(deadline)},
          {"response_ns", NanosOrNull(response)},
          {"slack_ns", has_slack ? NanosOrNull(*deadline - *response) : ReportJson()}};
}

ReportJson NodeJson(const Plan& plan, const NodePlan& node, const NodeLoad& load) {
  ReportJson json{{"scheduler", kSchedulerNames[static_cast<std::size_t>(node.scheduler)]},
                  {"utilisation", load.utilisation ? ReportJson(*load.utilisation) : ReportJson()},
                  {"base_period_ns", NanosOrNull(load.rates.base_period)},
                  {"super_period_ns", NanosOrNull(load.rates.super_period)},
                  {"actors", ReportJson::array()}};
  for (const Index actor : node.actors) json["actors"].push_back(plan.actors[actor].name);
  for (const TableEntry& entry : TableEntries(plan, node))
    json["table"].push_back({{"start_ns", entry.start.count()}, {"body", plan.tasks[entry.task].name}});
  return json;
}

// An actor with sequences has the figures of the step with the least slack.
ReportJson ActorJson(const Plan& plan, const ActorPlan& actor, const TimingVerdict& verdict) {
  const auto slack = [&](Index task) {
    const std::optional<Duration> response = verdict.task_responses[task];
    return response ? plan.tasks[task].expiry.value_or(kUnbounded) - *response : Duration::min();
  };
  const Index tightest = *std::ranges::min_element(actor.tasks, {}, slack);
  const TaskPlan& first = plan.tasks[actor.tasks.front()];
  ReportJson json = ResponseJson(verdict.task_responses[tightest], plan.tasks[tightest].deadline);
  json["node"] = plan.nodes[actor.node].name;
  json["period_ns"] = NanosOrNull(RunsOnGrid(first) ? std::optional(first.period) : std::nullopt);
  for (const Index index : actor.tasks) {
    const TaskPlan& task = plan.tasks[index];
    if (task.name != actor.name)
      json["steps"][task.name] = ResponseJson(verdict.task_responses[index], task.deadline);
  }
  return json;
}

}  // namespace

std::string TimingJson(const Plan& plan, const TimingVerdict& verdict) {
  ReportJson json{{"name", plan.name},
                  {"warnings", plan.warnings},
                  {"schedulable", verdict.schedulable ? ReportJson(*verdict.schedulable) : ReportJson()},
                  {"missing", verdict.missing},
                  {"risks", ReportJson::array()},
                  {"transactions", ReportJson::object()}};
  json["ptp_domain"] = plan.clock.daemon.domain;
  for (Index i = 0; i < plan.nodes.size(); ++i) {
    const NodePlan& node = plan.nodes[i];
    json["nodes"][node.name] = NodeJson(plan, node, verdict.nodes[i]);
    json["nodes"][node.name]["ptp_required"] = node.clock.ptp == ClockPlan::Ptp::kRequired;
  }
  for (const ActorPlan& actor : plan.actors) {
    const ReportJson own = ActorJson(plan, actor, verdict);
    // Replicas share a name, under which stands the slowest.
    ReportJson& entry = json["actors"][actor.name];
    const auto response = [](const ReportJson& of) {
      return of["response_ns"].is_null() ? kUnbounded.count() : of["response_ns"].get<std::int64_t>();
    };
    if (entry.is_null() || response(own) > response(entry)) entry.update(own);
    if (!actor.replicas.empty()) entry["replicas"][plan.nodes[actor.node].name] = own;
  }
  for (Index i = 0; i < plan.transactions.size(); ++i) {
    const TransactionPlan& transaction = plan.transactions[i];
    ReportJson& entry = json["transactions"][transaction.name] =
        ResponseJson(verdict.transaction_responses[i], transaction.deadline);
    entry["period_ns"] = transaction.period.count();
    for (const Index member : transaction.members) {
      ReportJson& names = entry["actors"];
      if (names.empty() || names.back() != plan.tasks[member].name) names.push_back(plan.tasks[member].name);
    }
  }
  for (const Risk& risk : verdict.risks) {
    json["risks"].push_back({{"subject", risk.subject},
                             {"problem", risk.problem},
                             {"largest_contributor", risk.largest_contributor},
                             {"smallest_deadline_ns", NanosOrNull(risk.smallest_deadline)}});
  }
  for (const BusSlot& slot : plan.bus.slots)
    json["bus_slots"][slot.sender] = {{"start_ns", slot.start.count()}, {"length_ns", slot.length.count()}};
  return json.dump(2, ' ', false, ReportJson::error_handler_t::replace) + "\n";
}

}  // namespace takt
