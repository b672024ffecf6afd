#include "lib/platform/printable.h"

#include <fmt/core.h>

#include <array>
#include <bit>

namespace takt {
namespace {

constexpr std::size_t kLongestPrintable = 800;

// The bytes in the first character, or zero if that is malformed or controls the display.
std::size_t PrintableLength(std::string_view text) {
  const auto first = static_cast<unsigned char>(text.front());
  const auto length = static_cast<std::size_t>(std::countl_one(first));
  if (length == 0) return first >= ' ' && first != 0x7F ? 1 : 0;
  if (length == 1 || length > 4 || length > text.size()) return 0;
  char32_t code = first & (0x7FU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if (std::countl_one(static_cast<unsigned char>(byte)) != 1) return 0;
    code = code << 6U | (static_cast<unsigned char>(byte) & 0x3FU);
  }
  constexpr std::array<char32_t, 3> kLeast{0xA0, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  const bool breaks_or_reorders = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
  return code < kLeast[length - 2] || code > 0x10FFFF || surrogate || breaks_or_reorders ? 0 : length;
}

std::string EscapeUnprintable(std::string_view text) {
  std::string line;
  while (!text.empty()) {
    const std::size_t length = PrintableLength(text);
    if (length == 0) line += fmt::format("\\x{:02X}", static_cast<unsigned char>(text.front()));
    line += text.substr(0, length);
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return line;
}

}  // namespace

// The remedy is at the end.
std::string Printable(std::string_view text) {
  if (text.size() <= kLongestPrintable) return EscapeUnprintable(text);
  return EscapeUnprintable(text.substr(0, kLongestPrintable / 2)) + " ... " +
         EscapeUnprintable(text.substr(text.size() - kLongestPrintable / 2));
}

}  // namespace takt
