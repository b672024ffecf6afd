#include "cli/options/version_options.h"

namespace takt::cli {

Argument AsWrittenArgument() {
  return {"--as-written", "", "Run FILE, and forget the version that `takt apply` put in its place"};
}

VersionStore::Options ReadVersionOptions(const Invocation& invocation, const std::string& service,
                                         Duration origin) {
  return {.file = invocation.Text("FILE").value_or(""),
          .service = service,
          .origin = origin,
          .folder = DefaultAppliedFolder(),
          .as_written = invocation.Has("--as-written"),
          .environment = invocation.environment()};
}

}  // namespace takt::cli
