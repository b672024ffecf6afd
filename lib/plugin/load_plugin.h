#pragma once

#include <optional>
#include <string>

#include "core/document/catalog.h"
#include "include/takt/plugin.h"

namespace takt {

// Makes a driver of a plugin::DeviceLink. The threads that run links belong to the node.
using PluginLinkAdapter = Driver (*)(const plugin::abi::Driver&);

// Adds the blocks and drivers of the shared library at `path`, which stays loaded for good. Returns an error,
// or nothing.
std::optional<std::string> LoadPluginLibrary(const std::string& path, Catalog& catalog,
                                             PluginLinkAdapter adapt_link);

}  // namespace takt
