#include <fmt/core.h>

#include "cli/options/bus_options.h"
#include "cli/options/key_options.h"
#include "cli/options/ptp_options.h"
#include "cli/options/version_options.h"
#include "cli/run/make_safe.h"
#include "lib/platform/log.h"
#include "lib/recording/last_seconds.h"
#include "node/live_node.h"

namespace takt::cli {
namespace {

RecorderSettings ReadRecorderSettings(const Invocation& invocation) {
  const std::string folder = invocation.Text("--save-misses").value_or(DefaultMissFolder());
  return {invocation.Text("--record").value_or(""), invocation.Has("--record-shared"),
          folder == "none" ? "" : folder};
}

int RunNodeCommand(const Invocation& invocation) {
  QueueLog();
  if (invocation.Has("--safe")) return MakeNodeSafe(invocation);
  const auto plan = std::make_shared<Plan>(*invocation.Load());
  const std::string name = invocation.Text("NAME").value_or("");
  const Index node = NamedNode(invocation, *plan);
  plan->nodes[node].clock = ReadPtpOptions(invocation, plan->nodes[node].clock);
  SenderSettings settings = ReadSenderSettings(invocation, *plan);
  const std::optional<Endpoint> api =
      invocation.Parse("--api", [](std::string_view text) { return ParseEndpoint(text, 0); });
  VersionStore::Options options = ReadVersionOptions(invocation, name, settings.origin);
  options.adjust = [&](Plan& applied) {
    const std::optional<Index> own = FindByName(applied.nodes, name);
    if (!own) throw std::runtime_error(fmt::format("the new version has no node '{}'", name));
    applied.nodes[*own].clock = ReadPtpOptions(invocation, applied.nodes[*own].clock);
  };
  VersionStore versions(options, plan);
  const std::shared_ptr<const Plan> running = versions.Open();
  const Index own = FindByName(running->nodes, name).value_or(node);
  if (std::getenv(kWarnedVariable) == nullptr) PrintWarnings(*running);
  const std::optional<Endpoint> served = api ? api : running->nodes[own].address;
  SecureService(invocation, settings, served ? Exposure{{*served}} : Exposure{});
  RunNode(running, own, versions, settings, api, ReadRecorderSettings(invocation));
  return kExitGood;
}

Command DescribeNodeCommand() {
  std::vector<Argument> arguments = SenderArguments();
  arguments.insert(
      arguments.begin(),
      {{"FILE", "", "The system file", true},
       {"NAME", "", "Which of its nodes this is", true},
       {"--api", "ADDR[:PORT]", "Serve gRPC here (default: the node's address, or a free port)"},
       {"--record", "FILE", "Record the run, for takt replay and takt trace"},
       {.name = "--record-shared", .help = "Add to a recording that takt up has begun", .hidden = true},
       {"--save-misses", "FOLDER|none",
        "Where to save the seconds around a miss (default: ~/.local/state/takt/misses)"},
       {"--safe", "",
        "Only write the safe values to the node's devices, as after a crash. It leaves a running node "
        "alone"}});
  arguments.push_back(AsWrittenArgument());
  for (const Argument& argument : PtpArguments()) arguments.push_back(argument);
  return {"node", "Run one node of a system", arguments, RunNodeCommand,
          "Example:\n  takt node examples/dc_motor.yaml field --interface eth0 --keys /etc/takt/keys"};
}

const Registration kNodeRegistration(DescribeNodeCommand);

}  // namespace
}  // namespace takt::cli
