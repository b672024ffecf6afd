#include "core/diagnostics.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace takt {

Location SourceText::At(std::size_t offset) const {
  Location where = start;
  for (const char c : std::string_view(text).substr(0, offset)) {
    if (c == '\n') {
      ++where.line;
      where.column = start.column;
    } else if ((static_cast<unsigned char>(c) & 0xC0U) != 0x80U) {  // not a UTF-8 continuation byte
      ++where.column;
    }
  }
  return where;
}

std::uint32_t Diagnostics::AddFile(std::string name) {
  files_.push_back(std::move(name));
  return static_cast<std::uint32_t>(files_.size() - 1);
}

void Diagnostics::Error(Location where, std::string message) {
  errors_.emplace_back(where, std::move(message));
}

std::string Diagnostics::Place(Location where) const {
  return fmt::format("{}:{}:{}", where.file < files_.size() ? files_[where.file] : "", where.line,
                     where.column);
}

std::vector<std::string> Diagnostics::Lines() const {
  std::vector<std::string> lines;
  for (const auto& [where, message] : std::set(errors_.begin(), errors_.end())) {
    lines.push_back(fmt::format("{}: {}", Place(where), message));
  }
  return lines;
}

}  // namespace takt
