#include "services/sync_master/sync_master.h"

#include "cli/bus_options.h"

namespace takt::cli {
namespace {

int RunSyncMasterCommand(const Invocation& invocation) {
  const std::shared_ptr<const Plan> plan = invocation.Load();
  RunSyncMaster(*plan, ReadSenderSettings(invocation, *plan));
  return kExitGood;
}

Command DescribeSyncMasterCommand() {
  std::vector<Argument> arguments = SenderArguments();
  arguments.insert(arguments.begin(), {"FILE", "", "The system file", true});
  return {"sync-master", "Announce the instances of a system's transactions; several may run at once",
          arguments, RunSyncMasterCommand,
          "Example:\n  takt sync-master examples/dc_motor.yaml --interface eth0"};
}

const Registration kSyncMasterRegistration(DescribeSyncMasterCommand);

}  // namespace
}  // namespace takt::cli
