#include "cli/environment.h"

#include "core/model/load.h"
#include "platform/file.h"

namespace takt::cli {

Environment HostEnvironment() {
  Environment environment = PureEnvironment();
  environment.read_file = ReadWholeFile;
  return environment;
}

}  // namespace takt::cli
