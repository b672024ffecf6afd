#pragma once

#include <string>

#include "cli/command.h"
#include "lib/rpc/version_store.h"

namespace takt::cli {

// --as-written: for every service.
Argument AsWrittenArgument();

VersionStore::Options ReadVersionOptions(const Invocation& invocation, const std::string& service,
                                         Duration origin);

}  // namespace takt::cli
