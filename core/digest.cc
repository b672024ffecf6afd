#include "core/digest.h"

#include <fmt/core.h>

namespace takt {

Digest& Digest::Add(std::string_view text) {
  for (const char c : text) Add(static_cast<unsigned char>(c));
  return Add(text.size());
}

std::string VersionText(std::uint64_t version) { return fmt::format("{:012x}", version >> 16U); }

}  // namespace takt
