#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "cli/operate/doctor/checks.h"
#include "cli/options/key_options.h"
#include "cli/options/ptp_options.h"
#include "core/table.h"
#include "core/text.h"

namespace takt::cli {
namespace {

std::string FindingLevelName(Finding::Level level) {
  constexpr std::array kNames{"ok", "warning", "failure"};
  return kNames[static_cast<std::size_t>(level)];
}

std::string FindingsAsJson(const std::vector<Finding>& findings, bool good) {
  nlohmann::ordered_json json{{"ok", good}};
  for (const Finding& finding : findings) {
    json["findings"].push_back({{"check", finding.check},
                                {"level", FindingLevelName(finding.level)},
                                {"detail", finding.detail},
                                {"fix", finding.fix}});
  }
  return json.dump(2, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + "\n";
}

std::string FindingsAsText(const std::vector<Finding>& findings) {
  std::vector<std::vector<std::string>> rows;
  for (const Finding& finding : findings) {
    rows.push_back({FindingLevelName(finding.level), finding.check, finding.detail});
    if (!finding.fix.empty()) rows.push_back({"", "", "fix: " + finding.fix});
  }
  return FormatTable(rows);
}

ClockPlan ClockToExamine(const Invocation& invocation, const Plan& plan) {
  ClockPlan clock = plan.clock;
  if (const std::optional<std::string> name = invocation.Text("NAME")) {
    const std::optional<Index> node = FindByName(plan.nodes, *name);
    if (!node)
      throw std::runtime_error(
          fmt::format("there is no node '{}'{}", *name, Suggest(*name, NamesOf(plan.nodes))));
    clock = plan.nodes[*node].clock;
  }
  clock.ptp = std::max(clock.ptp, ClockPlan::Ptp::kMonitor);  // ptp4l is looked for in any case
  return ReadPtpOptions(invocation, clock);
}

int RunDoctor(const Invocation& invocation) {
  const std::shared_ptr<const Plan> plan =
      invocation.Has("FILE") ? invocation.Load() : std::make_shared<Plan>();
  const ClockPlan clock = ClockToExamine(invocation, *plan);
  BusSettings bus{.bus = plan->bus};
  bus.bus.interface = invocation.Text("--interface").value_or(bus.bus.interface);
  const Duration measure_for = invocation.PositiveDuration("--for").value_or(std::chrono::seconds(1));
  if (measure_for > std::chrono::hours(1)) throw std::runtime_error("--for can be at most 1h");

  std::vector<Finding> findings = CheckScheduling(measure_for);
  std::ranges::move(CheckNetwork(bus, clock), std::back_inserter(findings));
  findings.push_back(CheckKeys(KeysFolder(invocation)));
  const bool good = std::ranges::count(findings, Finding::Level::kFailure, &Finding::level) == 0;
  fmt::print("{}", invocation.Has("--json") ? FindingsAsJson(findings, good) : FindingsAsText(findings));
  return good ? kExitGood : kExitBadVerdict;
}

Command DoctorCommand() {
  std::vector<Argument> arguments{
      {"FILE", "", "A system file, to check this host against its bus and clock"},
      {"NAME", "", "Which of its nodes this host is to run"},
      {"--interface", "NAME", "The interface for the bus (default: the file's, or the only one)"},
      {"--for", "TIME", "How long to measure wake-up latency (default: 1s)"},
      ServiceKeysArgument(),
      {"--json", "", "Print the findings as JSON"}};
  std::ranges::move(PtpArguments(), std::back_inserter(arguments));
  return {"doctor", "Check whether this host is fit to run a node, and say how to fix it", arguments,
          RunDoctor, "Example:\n  takt doctor /etc/takt/system.yaml field --for 1m"};
}

const Registration kDoctorRegistration(DoctorCommand);

}  // namespace
}  // namespace takt::cli
