#pragma once

#include "core/document/load_context.h"

namespace takt::cli {

// Every block and driver of the product, with access to this host's files.
Environment HostEnvironment();

}  // namespace takt::cli
