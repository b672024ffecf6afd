#pragma once

#include <optional>
#include <string>

#include "core/document/catalog.h"

namespace takt {

// Adds the blocks and drivers of the shared library at `path`, which stays loaded for good. Returns an error,
// or nothing.
std::optional<std::string> LoadPluginLibrary(const std::string& path, Catalog& catalog);

}  // namespace takt
