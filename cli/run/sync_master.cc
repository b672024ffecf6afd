#include "services/sync_master/sync_master.h"

#include "cli/options/bus_options.h"
#include "cli/options/key_options.h"
#include "cli/options/version_options.h"
#include "lib/platform/log.h"

namespace takt::cli {
namespace {

int RunSyncMasterCommand(const Invocation& invocation) {
  QueueLog();
  const std::shared_ptr<const Plan> plan = invocation.Load();
  SenderSettings settings = ReadSenderSettings(invocation, *plan);
  const std::optional<Endpoint> api =
      invocation.Parse("--api", [](std::string_view text) { return ParseEndpoint(text, 0); });
  SecureService(invocation, settings, api ? Exposure{{*api}} : Exposure{});
  VersionStore versions(ReadVersionOptions(invocation, "sync-master", settings.origin), plan);
  RunSyncMaster(versions.Open(), versions, settings, api);
  return kExitGood;
}

Command DescribeSyncMasterCommand() {
  std::vector<Argument> arguments = SenderArguments();
  arguments.insert(arguments.begin(), {"FILE", "", "The system file", true});
  arguments.push_back({"--api", "ADDR[:PORT]", "Serve gRPC here, for `takt apply` (default: a free port)"});
  arguments.push_back(AsWrittenArgument());
  return {"sync-master", "Announce the instances of a system's transactions; several may run at once",
          arguments, RunSyncMasterCommand,
          "Example:\n  takt sync-master examples/dc_motor.yaml --interface eth0 --keys /etc/takt/keys"};
}

const Registration kSyncMasterRegistration(DescribeSyncMasterCommand);

}  // namespace
}  // namespace takt::cli
