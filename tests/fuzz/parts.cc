#include "tests/fuzz/parts.h"

namespace takt::fuzz {

std::vector<Part> SplitParts(std::string_view input) {
  std::vector<Part> parts;
  while (input.size() >= 3) {
    const auto byte = [&](std::size_t at) { return static_cast<std::uint8_t>(input[at]); };
    parts.push_back({byte(0), std::string(input.substr(3, byte(1) + 256U * byte(2)))});
    input.remove_prefix(3 + parts.back().bytes.size());
  }
  return parts;
}

std::string JoinParts(std::span<const Part> parts) {
  std::string input;
  for (const Part& part : parts) {
    const std::string bytes = part.bytes.substr(0, 0xFFFF);
    input += {static_cast<char>(part.label), static_cast<char>(bytes.size()),
              static_cast<char>(bytes.size() >> 8U)};
    input += bytes;
  }
  return input;
}

}  // namespace takt::fuzz
