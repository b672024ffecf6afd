#include "cli/environment.h"

#include "core/load/load.h"
#include "lib/platform/file.h"
#include "lib/plugin/load_plugin.h"
#include "node/drivers/drivers.h"
#include "node/plugin/link_adapter.h"

namespace takt::cli {

Environment HostEnvironment() {
  Environment environment = PureEnvironment();
  environment.read_file = ReadWholeFile;
  environment.load_plugin = [](const std::string& path, Catalog& catalog) {
    return LoadPluginLibrary(path, catalog, AdaptPluginLink);
  };
  AddHardwareDrivers(environment.catalog);
  return environment;
}

}  // namespace takt::cli
