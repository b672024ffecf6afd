#pragma once

#include <string>

#include "api/version_store.h"
#include "cli/command.h"

namespace takt::cli {

// --as-written: for every service.
Argument AsWrittenArgument();

VersionStore::Options ReadVersionOptions(const Invocation& invocation, const std::string& service,
                                         Duration origin);

}  // namespace takt::cli
