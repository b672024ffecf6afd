#include "cli/environment.h"

#include "core/load/load.h"
#include "lib/platform/file.h"
#include "lib/plugin/load_plugin.h"
#include "node/drivers/drivers.h"

namespace takt::cli {

Environment HostEnvironment() {
  Environment environment = PureEnvironment();
  environment.read_file = ReadWholeFile;
  environment.load_plugin = LoadPluginLibrary;
  AddHardwareDrivers(environment.catalog);
  return environment;
}

}  // namespace takt::cli
