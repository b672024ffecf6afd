#include "cli/environment.h"

#include "core/model/load.h"
#include "node/drivers/drivers.h"
#include "platform/file.h"
#include "platform/plugins/load_plugin.h"

namespace takt::cli {

Environment HostEnvironment() {
  Environment environment = PureEnvironment();
  environment.read_file = ReadWholeFile;
  environment.load_plugin = LoadPluginLibrary;
  AddHardwareDrivers(environment.catalog);
  return environment;
}

}  // namespace takt::cli
