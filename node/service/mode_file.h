#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/parsed.h"
#include "core/time.h"

namespace takt {

// By name, so that it keeps its meaning when the system file is edited.
struct StoredMode {
  std::string set;
  std::string mode;
  Instant as_of;
};

// The line `takt modes 1`, a line `SET MODE NANOSECONDS` for each, and the line `end`.
std::string FormatModeFile(const std::vector<StoredMode>& modes);
Parsed<std::vector<StoredMode>> ParseModeFile(std::string_view text);

}  // namespace takt
