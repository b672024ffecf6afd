#pragma once

#include "core/document/catalog.h"
#include "include/takt/plugin.h"

namespace takt {

// Runs a plugin::DeviceLink as Takt's own links are run. Its devices get the keys `poll`, `max_age`,
// `rewrite` and `pace`.
Driver AdaptPluginLink(const plugin::abi::Driver& driver);

}  // namespace takt
