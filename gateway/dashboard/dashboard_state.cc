#include "gateway/dashboard/dashboard_state.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "core/report/summary.h"
#include "gateway/view/verdict.h"
#include "lib/rpc/messages.h"
#include "takt/v1/api.pb.h"

namespace takt::gateway {
namespace {

using Json = nlohmann::json;

std::int64_t UnixMillis(GatewayTime at) { return at.time_since_epoch() / std::chrono::milliseconds(1); }

Json NanosOrNull(std::optional<Duration> duration) { return duration ? Json(duration->count()) : Json(); }

Json NodeNameOrNull(const Plan& plan, Index node) {
  return node == kNoIndex ? Json() : Json(plan.nodes[node].name);
}

Json SpreadJson(const std::optional<LoopFigures::Spread>& spread) {
  if (!spread) return nullptr;
  return {{"p50", spread->p50.count()},
          {"p99", spread->p99.count()},
          {"max", spread->max.count()},
          {"jitter", spread->jitter.count()}};
}

Json FiguresJson(const LoopFigures& figures) {
  Json causes = Json::object();
  for (std::size_t i = 0; i < kMissCauseNames.size(); ++i) {
    if (figures.by_cause[i] > 0) causes[std::string(kMissCauseNames[i])] = figures.by_cause[i];
  }
  return {{"instances", figures.instances},
          {"misses", figures.misses},
          {"causes", causes},
          {"latency", SpreadJson(figures.latency)},
          {"output_error", SpreadJson(figures.output_error)}};
}

Json WaterfallJson(const Plan& plan, const Waterfall* waterfall) {
  if (waterfall == nullptr) return nullptr;
  constexpr std::array kKinds{"sample", "wait", "body", "hop"};
  Json stages = Json::array();
  for (const Stage& stage : waterfall->stages) {
    Json json{{"kind", kKinds[static_cast<std::size_t>(stage.kind)]},
              {"actor", plan.tasks[stage.task].name},
              {"node", plan.nodes[plan.NodeOf(stage.task)].name},
              {"from", stage.from.count()},
              {"to", stage.to.count()},
              {"unfinished", stage.unfinished}};
    if (stage.kind == Stage::Kind::kHop) {
      json["signal"] = plan.signals[stage.signal].name;
      json["sender"] = plan.nodes[stage.sender].name;
    }
    stages.push_back(std::move(json));
  }
  return {{"instance", waterfall->instance},
          {"stages", stages},
          {"miss", waterfall->miss ? Json(Describe(plan, *waterfall->miss)) : Json()}};
}

Json VerdictJson(const SystemView& view, const Verdict& verdict) {
  const Plan& plan = view.plan();
  Json json{{"name", verdict.name}, {"is_loop", verdict.transaction != kNoIndex}, {"blame", nullptr}};
  if (verdict.blame) {
    json["blame"] = {{"cause", verdict.blame->cause},
                     {"node", NodeNameOrNull(plan, verdict.blame->node)},
                     {"to_node", NodeNameOrNull(plan, verdict.blame->to_node)}};
  }
  if (verdict.transaction == kNoIndex) return json;
  const TransactionPlan& loop = plan.transactions[verdict.transaction];
  json["period"] = loop.period.count();
  json["deadline"] = NanosOrNull(loop.deadline);
  json["recent_span"] = view.loops()[verdict.transaction].recent_span().count();
  json["recent"] = FiguresJson(view.loops()[verdict.transaction].recent());
  return json;
}

// The devices that the loop reads and writes, and the signals that it reads from outside.
Json SuggestedPlots(const Plan& plan, const TransactionPlan& loop) {
  Json names = Json::array();
  for (const Index member : loop.members) {
    const TaskPlan& task = plan.tasks[member];
    for (const ChannelInput& input : task.channel_inputs) names.push_back(plan.channels[input.channel].name);
    for (const SignalInput& input : task.signal_inputs) {
      const SignalPlan& signal = plan.signals[input.signal];
      if (!input.chained && !signal.variables.empty())
        names.push_back(signal.name + "." + signal.variables.front().name);
    }
    for (const Output& output : task.channel_outputs) names.push_back(plan.channels[output.target].name);
  }
  return names;
}

Json LoopJson(const SystemView& view, Index transaction, GatewayTime now) {
  const Plan& plan = view.plan();
  const LoopHistory& loop = view.loops()[transaction];
  Json seconds = Json::array();
  for (const auto& [start, second] : loop.seconds()) {
    if (start + std::chrono::seconds(1) > loop.CompleteUntil(now)) break;
    seconds.push_back(FiguresJson(second.figures));
    seconds.back()["t"] = UnixMillis(start) + 500;
  }
  Json nodes = Json::array();
  for (const Index member : plan.transactions[transaction].members)
    nodes.push_back(plan.nodes[plan.NodeOf(member)].name);
  const std::optional<LoopHistory::LastMiss>& miss = loop.last_miss();
  return {{"name", plan.transactions[transaction].name},
          {"nodes", nodes},
          {"seconds", seconds},
          {"suggested_plots", SuggestedPlots(plan, plan.transactions[transaction])},
          {"last_miss_t", miss ? Json(UnixMillis(miss->at)) : Json()},
          {"waterfalls",
           {{"typical", WaterfallJson(plan, loop.Typical())},
            {"slowest", WaterfallJson(plan, loop.Slowest(now))},
            {"missed", WaterfallJson(plan, miss && miss->waterfall ? &*miss->waterfall : nullptr)}}}};
}

Json NodeJson(const Plan& plan, Index index, const NodeView& node) {
  Json actors = Json::array();
  for (const Index actor : plan.nodes[index].actors) actors.push_back(plan.actors[actor].name);
  Json json{{"name", node.name}, {"up", node.up}, {"problem", node.problem}, {"actors", actors}};
  if (node.address) json["address"] = node.address->ToString();
  if (node.status) json["heard_t"] = UnixMillis(node.heard);
  if (!node.up) return json;
  const v1::NodeStatus& status = *node.status;
  json["real_time"] = status.real_time();
  if (status.clock().has_ptp()) {
    const v1::PtpStatus& ptp = status.clock().ptp();
    json["ptp"] = {{"reachable", ptp.reachable()},
                   {"in_sync", ptp.in_sync()},
                   {"offset", ptp.offset_ns()},
                   {"state", ptp.port_state()}};
  }
  if (status.injection().method() != v1::Injection::NONE)
    json["injected"] = DescribeImpairment(FromMessage(status.injection().impairment()));
  return json;
}

Json DeviceJson(const NodeView& node, const v1::DeviceStatus& device) {
  Json failing = Json::array();
  std::uint64_t failures = 0;
  for (const v1::DeviceStatus::Channel& channel : device.channels()) {
    failures += channel.failures();
    if (node.up && channel.failing())
      failing.push_back(
          {{"name", channel.name()}, {"output", channel.output()}, {"problem", channel.problem()}});
  }
  double answered = 0;
  for (const std::uint64_t count : device.round_trip().counts()) answered += static_cast<double>(count);
  return {{"name", device.name()},
          {"node", node.name},
          {"driver", device.driver()},
          {"up", node.up},
          {"channels", device.channels_size()},
          {"failing", failing},
          {"failures", failures},
          {"round_trip", answered > 0 ? Json(device.round_trip().sum_ns() / answered) : Json()}};
}

Json DevicesJson(const SystemView& view) {
  Json devices = Json::array();
  for (const NodeView& node : view.nodes()) {
    if (!node.status) continue;
    for (const v1::DeviceStatus& device : node.status->devices()) devices.push_back(DeviceJson(node, device));
  }
  return devices;
}

Json LinksJson(const SystemView& view, GatewayTime now) {
  const Plan& plan = view.plan();
  const auto lately = [&](std::optional<GatewayTime> at) {
    return at && now - *at < std::chrono::seconds(5);
  };
  Json links = Json::array();
  for (const auto& [ends, link] : view.links()) {
    Json signals = Json::array();
    for (const Index signal : link.signals) signals.push_back(plan.signals[signal].name);
    const bool live = view.nodes()[ends.first].up && view.nodes()[ends.second].up && lately(link.heard);
    links.push_back({{"from", plan.nodes[ends.first].name},
                     {"to", plan.nodes[ends.second].name},
                     {"signals", signals},
                     {"transit", NanosOrNull(live ? link.transit : std::nullopt)},
                     {"late", lately(link.last_late)},
                     {"losing", lately(link.last_loss)}});
  }
  return links;
}

Index ChosenLoop(const Plan& plan, const std::string& name, const std::vector<Verdict>& verdicts) {
  const auto troubled =
      std::ranges::find_if(verdicts, [](const Verdict& v) { return v.blame && v.transaction != kNoIndex; });
  return FindByName(plan.transactions, name).value_or(troubled == verdicts.end() ? 0 : troubled->transaction);
}

}  // namespace

std::string DashboardState(const SystemView& view, const DashboardQuery& query, GatewayTime now) {
  const Plan& plan = view.plan();
  Json state{{"system", plan.name},
             {"t", UnixMillis(now)},
             {"links", LinksJson(view, now)},
             {"devices", DevicesJson(view)},
             {"plottable", view.values().Names()},
             {"loop", nullptr},
             {"plots", Json::object()}};
  for (const char* list : {"verdicts", "nodes", "markers"}) state[list] = Json::array();
  const std::vector<Verdict> verdicts = Judge(view, now);
  for (const Verdict& verdict : verdicts) state["verdicts"].push_back(VerdictJson(view, verdict));
  if (!plan.transactions.empty()) {
    state["loop"] = LoopJson(view, ChosenLoop(plan, query.loop, verdicts), now);
    for (const MissCauseRow& row : kMissCauses)
      state["loop"]["miss_causes"].push_back({{"cause", row.name}, {"words", row.label}});
  }
  for (Index node = 0; node < plan.nodes.size(); ++node)
    state["nodes"].push_back(NodeJson(plan, node, view.nodes()[node]));
  for (const Marker& marker : view.markers()) {
    state["markers"].push_back({{"t", UnixMillis(marker.at)}, {"kind", marker.kind}, {"text", marker.text}});
  }
  for (const std::string& name : query.plots) {
    Json& points = state["plots"][name] = Json::array();
    for (const ValueHistory::Point& point : view.values().Points(name, now - kHistorySpan)) {
      points.push_back({UnixMillis(point.at), point.value});
    }
  }
  return state.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace takt::gateway
