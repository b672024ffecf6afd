// A Summary as JSON, and for people.
#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "core/report/summary.h"
#include "core/table.h"

namespace takt {
namespace {

using SummaryJson = nlohmann::json;

SummaryJson QuantilesJson(const Distribution& distribution) {
  SummaryJson json;
  for (const auto& [name, share] : {std::pair("p50", 0.5), {"p90", 0.9}, {"p99", 0.99}, {"max", 1.0}}) {
    const std::optional<Duration> value = distribution.Quantile(share);
    json[name] = value ? SummaryJson(value->count()) : SummaryJson();
  }
  return json;
}

SummaryJson MissesJson(const Summary::Misses& misses, const Distribution& output_error) {
  SummaryJson causes = SummaryJson::object();
  for (std::size_t i = 0; i < kMissCauseNames.size(); ++i) {
    if (misses.by_cause[i] > 0) causes[std::string(kMissCauseNames[i])] = misses.by_cause[i];
  }
  return {{"misses", misses.total},
          {"misses_by_cause", causes},
          {"output_error_ns", QuantilesJson(output_error)}};
}

std::string QuantileCell(const Distribution& distribution, double share) {
  const std::optional<Duration> value = distribution.Quantile(share);
  return value ? RoundedDuration(*value) : "-";
}

std::string MissReason(const Plan& plan, const event::Missed& missed) {
  const MissCauseRow& row = RowOf(missed.cause);
  if (missed.culprit == kNoIndex || row.reason_of_culprit.empty()) {
    const std::string place = missed.fault.where.line == 0 ? "" : " at " + plan.Place(missed.fault.where);
    return fmt::format(fmt::runtime(row.reason),
                       fmt::arg("fault", std::string(Describe(missed.fault.kind)) + place));
  }
  const ChannelPlan* channel = BlamesAChannel(missed.cause) ? &plan.channels[missed.culprit] : nullptr;
  return fmt::format(
      fmt::runtime(row.reason_of_culprit),
      fmt::arg("culprit", channel != nullptr ? channel->name : plan.signals[missed.culprit].name),
      fmt::arg("access", channel != nullptr && channel->output ? "written" : "read"));
}

}  // namespace

std::string Describe(const Plan& plan, const event::Missed& missed) {
  return fmt::format("{}: {}", plan.tasks[missed.task].name, MissReason(plan, missed));
}

std::string Summary::Json() const {
  SummaryJson json{{"transactions", SummaryJson::object()},
                   {"actors", SummaryJson::object()},
                   {"late_frames", late_frames_},
                   {"disagreements", disagreements_}};
  for (std::size_t i = 0; i < transactions_.size(); ++i) {
    const Transaction& transaction = transactions_[i];
    SummaryJson& entry = json["transactions"][plan_.transactions[i].name] =
        MissesJson(transaction.misses, transaction.output_error);
    entry["instances"] = transaction.instances;
    entry["latency_ns"] = QuantilesJson(transaction.latency);
  }
  for (std::size_t i = 0; i < actors_.size(); ++i) {
    const ActorPlan& actor = plan_.actors[i];
    SummaryJson own = MissesJson(actors_[i].misses, actors_[i].output_error);
    own["releases"] = actors_[i].releases;
    // Replicas share a name, under which stands the one with the most good releases.
    SummaryJson& entry = json["actors"][actor.name];
    const auto good = [](const SummaryJson& of) {
      return of.value("releases", -1LL) - of.value("misses", 0LL);
    };
    if (entry.is_null() || good(own) > good(entry)) entry.update(own);
    if (!actor.replicas.empty()) entry["replicas"][plan_.nodes[actor.node].name] = own;
  }
  return json.dump(2) + "\n";
}

std::string Summary::Table() const {
  std::vector<std::vector<std::string>> loops{{"transaction", "instances", "misses", "deadline",
                                               "latency p50", "p99", "max", "output error p50", "p99",
                                               "max"}};
  for (std::size_t i = 0; i < transactions_.size(); ++i) {
    const Transaction& t = transactions_[i];
    const TransactionPlan& plan = plan_.transactions[i];
    loops.push_back({plan.name, std::to_string(t.instances), std::to_string(t.misses.total),
                     plan.deadline ? RoundedDuration(*plan.deadline) : "none", QuantileCell(t.latency, 0.5),
                     QuantileCell(t.latency, 0.99), QuantileCell(t.latency, 1),
                     QuantileCell(t.output_error, 0.5), QuantileCell(t.output_error, 0.99),
                     QuantileCell(t.output_error, 1)});
  }
  std::vector<std::vector<std::string>> actors{{"actor", "node", "releases", "misses"}};
  std::string first_misses;
  for (std::size_t i = 0; i < actors_.size(); ++i) {
    const Actor& actor = actors_[i];
    actors.push_back({plan_.actors[i].name, plan_.nodes[plan_.actors[i].node].name,
                      std::to_string(actor.releases), std::to_string(actor.misses.total)});
    if (!actor.first_miss) continue;
    first_misses += fmt::format("  at {}, {}\n", FormatDuration(actor.first_miss->start - kOrigin),
                                Describe(plan_, *actor.first_miss));
  }
  return (transactions_.empty() ? "" : FormatTable(loops) + "\n") + FormatTable(actors) +
         (first_misses.empty() ? "" : "\nEach actor's first miss:\n" + first_misses) +
         (late_frames_ == 0 ? "" : fmt::format("\n{} values arrived after their instants.\n", late_frames_)) +
         (disagreements_ == 0 ? "" : fmt::format("\nReplicas disagreed {} times.\n", disagreements_));
}

}  // namespace takt
