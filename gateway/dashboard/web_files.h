#pragma once

#include <optional>
#include <string_view>

namespace takt::gateway {

// A file of gateway/web/, or Chart.js, as the build embedded it.
std::optional<std::string_view> WebFile(std::string_view name);

}  // namespace takt::gateway
