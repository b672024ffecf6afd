#pragma once

#include <string>
#include <vector>

namespace takt {

// Rows as lines of left-aligned columns, two spaces apart.
std::string FormatTable(const std::vector<std::vector<std::string>>& rows);

}  // namespace takt
