#include "core/model/digest.h"

#include <fmt/core.h>

#include <algorithm>

namespace takt {

Digest& Digest::Add(std::string_view text) {
  for (const char c : text) Add(static_cast<unsigned char>(c));
  return Add(text.size());
}

Digest& Digest::Add(const Item& item, std::span<const std::string> left_out) {
  Add(static_cast<std::uint64_t>(item.kind)).Add(item.scalar.text);
  for (const Item& child : item.children) {
    if (std::ranges::find(left_out, child.key) == left_out.end()) Add(child.key).Add(child);
  }
  return Add("end");
}

std::string VersionText(std::uint64_t version) { return fmt::format("{:012x}", version >> 16U); }

}  // namespace takt
