#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "cli/options/gateway_options.h"
#include "core/table.h"
#include "core/text.h"
#include "lib/rpc/control.h"
#include "lib/rpc/histogram.h"
#include "lib/rpc/messages.h"

namespace takt::cli {
namespace {

using StatusJson = nlohmann::json;
using StatusRows = std::vector<std::vector<std::string>>;
using MissCounts = google::protobuf::RepeatedPtrField<v1::NamedCount>;

void AddMissesJson(const MissCounts& misses, StatusJson& json) {
  std::uint64_t total = 0;
  json["misses_by_cause"] = StatusJson::object();
  for (const v1::NamedCount& cause : misses) {
    total += cause.count();
    if (cause.count() > 0) json["misses_by_cause"][cause.name()] = cause.count();
  }
  json["misses"] = total;
}

StatusJson BoundsJson(const v1::Histogram& histogram) {
  StatusJson json;
  for (const auto& [name, share] : {std::pair("p50", 0.5), {"p90", 0.9}, {"p99", 0.99}, {"max", 1.0}}) {
    const std::optional<Duration> bound = QuantileBound(histogram, share);
    json[name] = bound ? StatusJson(bound->count()) : StatusJson();
  }
  return json;
}

StatusJson NodeStatusJson(const v1::SystemStatus::Node& node) {
  StatusJson json{{"up", node.up()}, {"address", node.address()}, {"problem", node.problem()}};
  if (!node.up()) return json;
  const v1::NodeStatus& status = node.status();
  json["uptime_ns"] = status.now_ns() - status.started_ns();
  json["version"] = status.version();
  json["real_time"] = status.real_time();
  json["clock_trusted"] = status.clock().trusted();
  json["clock_offset_ns"] =
      status.clock().ptp().reachable() ? StatusJson(status.clock().ptp().offset_ns()) : StatusJson();
  const bool injected = status.injection().method() != v1::Injection::NONE;
  json["injected"] =
      injected ? StatusJson(DescribeImpairment(FromMessage(status.injection().impairment()))) : StatusJson();
  return json;
}

void AddActorJson(const v1::SystemStatus::Node& node, const v1::ActorStatus& actor, StatusJson& json) {
  json["node"] = node.name();
  json["state"] = actor.outputs_safe() ? "outputs safe" : "running";
  if (!actor.running()) json["state"] = "stopped";
  if (!node.up()) json["state"] = "node down";
  json["releases"] = actor.releases();
  json["last_miss"] = actor.last_miss();
  AddMissesJson(actor.misses(), json);
  if (actor.has_output_jitter()) json["output_error_at_most_ns"] = BoundsJson(actor.output_jitter());
  json["parameters"] = StatusJson::object();
  for (const v1::Variable& parameter : actor.parameters())
    json["parameters"][parameter.name()] = parameter.text();
}

// What a node that is down last said of its devices may no longer hold, so only the counts are kept.
StatusJson DeviceStatusJson(const v1::SystemStatus::Node& node, const v1::DeviceStatus& device) {
  StatusJson json{{"node", node.name()},
                  {"driver", device.driver()},
                  {"state", node.up() ? "works" : "node down"},
                  {"failed_requests", device.failed_requests()},
                  {"round_trip_at_most_ns", BoundsJson(device.round_trip())},
                  {"advice", device.advice()},
                  {"channels", StatusJson::object()}};
  std::uint64_t failures = 0;
  for (const v1::DeviceStatus::Channel& channel : device.channels()) {
    failures += channel.failures();
    if (node.up() && channel.failing()) json["state"] = "failing";
    json["channels"][channel.name()] = {{"output", channel.output()},
                                        {"failing", node.up() ? StatusJson(channel.failing()) : StatusJson()},
                                        {"failures", channel.failures()},
                                        {"last_problem", channel.problem()}};
  }
  json["failures"] = failures;
  return json;
}

// A node that is asked alone gives no verdicts, so its failing outputs count here.
void AddDevicesJson(const v1::SystemStatus& system, StatusJson& json) {
  for (const auto& node : system.nodes()) {
    for (const auto& device : node.status().devices()) {
      json["devices"][device.name()] = DeviceStatusJson(node, device);
      for (const auto& channel : device.channels()) {
        if (system.verdicts().empty() && channel.output() && channel.failing()) json["good"] = false;
      }
    }
  }
}

// Of several nodes on which a transaction ends, the one with the most misses speaks for it.
void AddTransactionJson(const v1::TransactionStatus& transaction, StatusJson& json) {
  StatusJson own{
      {"instances", transaction.instances()},
      {"latency_at_most_ns", BoundsJson(transaction.latency())},
      {"deadline_ns", transaction.has_deadline_ns() ? StatusJson(transaction.deadline_ns()) : StatusJson()}};
  AddMissesJson(transaction.misses(), own);
  if (!json.contains("misses") || own["misses"] > json["misses"]) json.update(own);
}

StatusJson SystemJson(const v1::SystemStatus& system) {
  StatusJson json{{"system", system.system()}, {"version", system.version()}, {"good", true}};
  for (const char* part : {"nodes", "transactions", "actors", "devices"}) json[part] = StatusJson::object();
  AddDevicesJson(system, json);
  for (const auto& verdict : system.verdicts()) {
    json[verdict.is_transaction() ? "transactions" : "actors"][verdict.name()] = {{"good", verdict.good()},
                                                                                  {"cause", verdict.cause()}};
    if (!verdict.good()) json["good"] = false;
  }
  for (const auto& node : system.nodes()) {
    json["nodes"][node.name()] = NodeStatusJson(node);
    if (!node.up() || node.status().version() != system.version()) json["good"] = false;
    for (const auto& actor : node.status().actors()) {
      // Under a name that replicas share stands one that is running, if any is.
      StatusJson& entry = json["actors"][actor.name()];
      if (!entry.contains("state") || entry["state"] != "running") AddActorJson(node, actor, entry);
      if (actor.has_states_taken()) AddActorJson(node, actor, entry["replicas"][node.name()]);
    }
    for (const auto& transaction : node.status().transactions()) {
      if (transaction.ends_here()) AddTransactionJson(transaction, json["transactions"][transaction.name()]);
    }
  }
  return json;
}

std::string StatusCell(const StatusJson& json, const char* pointer) {
  const StatusJson value = json.value(StatusJson::json_pointer(pointer), StatusJson());
  if (value.is_null()) return "-";
  if (value.is_boolean()) return value ? "yes" : "no";
  if (value.is_string()) return value;
  const std::string_view name = pointer;
  if (name.find("_ns") == std::string_view::npos) return value.dump();
  const Duration duration{value.get<std::int64_t>()};
  if (name.find("at_most") == std::string_view::npos) return RoundedDuration(duration);
  if (duration != Duration::max()) return "<= " + FormatDuration(duration);
  return name.starts_with("/round_trip") ? "> 2500ms" : "> 1s";  // the last bucket's bound
}

// A table with a row for each entry, and a column for each heading and JSON pointer.
std::string StatusTable(const char* kind, const StatusJson& entries,
                        const std::vector<std::pair<const char*, const char*>>& columns) {
  if (entries.empty()) return "";
  StatusRows rows{{kind}};
  for (const auto& [heading, pointer] : columns) rows.front().emplace_back(heading);
  for (const auto& [name, entry] : entries.items()) {
    for (const StatusJson& copy :
         entry.contains("replicas") ? entry["replicas"] : StatusJson::array({entry})) {
      rows.push_back({name});
      for (const auto& [heading, pointer] : columns) rows.back().push_back(StatusCell(copy, pointer));
    }
  }
  return "\n" + FormatTable(rows);
}

// A line for each problem of each device.
std::string FailingChannelLines(const StatusJson& devices) {
  std::string text;
  for (const auto& [device, entry] : devices.items()) {
    std::map<std::string, std::vector<std::string>> by_problem;
    for (const auto& [name, channel] : entry["channels"].items()) {
      if (channel["failing"] == true)
        by_problem[channel["last_problem"]].push_back(fmt::format("{}.{}", device, name));
    }
    for (const auto& [problem, names] : by_problem)
      text += fmt::format("  {}: {}\n", Join(names, ", "), problem);
  }
  return text;
}

std::string StatusText(const v1::SystemStatus& system, const StatusJson& json) {
  std::string text =
      fmt::format("{}: {}\n", system.system(), json["good"] ? "all is well" : "there is trouble");
  if (system.verdicts().empty()) text = fmt::format("{}: one node's own counts\n", system.system());
  for (const auto& verdict : system.verdicts()) {
    if (!verdict.good()) text += fmt::format("  {}: {}\n", verdict.name(), verdict.cause());
  }
  return text +
         StatusTable("transaction", json["transactions"],
                     {{"on time", "/good"},
                      {"instances", "/instances"},
                      {"misses", "/misses"},
                      {"deadline", "/deadline_ns"},
                      {"latency p50", "/latency_at_most_ns/p50"},
                      {"p99", "/latency_at_most_ns/p99"}}) +
         StatusTable("actor", json["actors"],
                     {{"node", "/node"},
                      {"state", "/state"},
                      {"releases", "/releases"},
                      {"misses", "/misses"},
                      {"output error p50", "/output_error_at_most_ns/p50"},
                      {"p99", "/output_error_at_most_ns/p99"}}) +
         StatusTable("device", json["devices"],
                     {{"node", "/node"},
                      {"driver", "/driver"},
                      {"state", "/state"},
                      {"failures", "/failures"},
                      {"round trip p50", "/round_trip_at_most_ns/p50"},
                      {"p99", "/round_trip_at_most_ns/p99"}}) +
         FailingChannelLines(json["devices"]) +
         StatusTable("node", json["nodes"],
                     {{"up", "/up"},
                      {"address", "/address"},
                      {"uptime", "/uptime_ns"},
                      {"real-time", "/real_time"},
                      {"clock offset", "/clock_offset_ns"},
                      {"injected", "/injected"},
                      {"problem", "/problem"}});
}

std::string ParameterLines(const v1::SystemStatus& system) {
  std::string text;
  std::set<std::string> listed;  // of replicas, one
  for (const auto& node : system.nodes()) {
    if (!node.up())
      fmt::print(stderr, "takt: node {} is down, so its parameters are left out\n", node.name());
    if (!node.up()) continue;
    for (const auto& actor : node.status().actors()) {
      if (!listed.insert(actor.name()).second) continue;
      for (const auto& parameter : actor.parameters())
        text += fmt::format("{}.{}={}\n", actor.name(), parameter.name(), parameter.text());
    }
  }
  return text;
}

int RunStatus(const Invocation& invocation) {
  if (invocation.Has("--json") && invocation.Has("--parameters"))
    throw std::runtime_error("--json includes the parameters; leave out --parameters");
  const RunningSystem system = FindRunningSystem(invocation);
  v1::StatusRequest request;
  request.set_system(system.name);
  const v1::SystemStatus status = system.control->GetStatus(request, {});
  if (invocation.Has("--parameters")) {
    fmt::print("{}", ParameterLines(status));
    return std::ranges::all_of(status.nodes(), &v1::SystemStatus::Node::up) ? kExitGood : kExitBadVerdict;
  }
  const StatusJson json = SystemJson(status);
  fmt::print("{}", invocation.Has("--json") ? json.dump(2) + "\n" : StatusText(status, json));
  return json["good"] ? kExitGood : kExitBadVerdict;
}

Command StatusCommand() {
  return {"status", "Show whether a running system is meeting its deadlines; exit 1 if it is not",
          WithGatewayArguments({{"FILE", "", "The same as --file"},
                                {"--json", "", "Print JSON"},
                                {"--parameters", "", "List the parameters, as `takt set` takes them"}}),
          RunStatus, "Example:\n  takt status --gateway 127.0.0.1:9470"};
}

const Registration kStatusRegistration(StatusCommand);

}  // namespace
}  // namespace takt::cli
