#include "core/document/yaml_size.h"

#include <algorithm>
#include <utility>

namespace takt {
namespace {

std::string_view TakeYamlLine(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

bool IsYamlBlank(char c) { return c == ' ' || c == '\t'; }
bool IsYamlQuote(char c) { return c == '"' || c == '\''; }

std::size_t MarksInLine(std::string_view line) {
  std::size_t marks = 0;
  char before = 0;
  for (std::size_t i = 0; i < line.size(); ++i) {
    const char c = line[i];
    if (IsYamlBlank(c)) continue;
    const bool dash = c == '-' && (i + 1 == line.size() || IsYamlBlank(line[i + 1]));
    const bool adjoins = IsYamlQuote(c) && (IsYamlQuote(before) || before == ']' || before == '}');
    if (dash || adjoins || c == ',' || c == ':' || c == '[' || c == '{' || c == '?' || c == '&' || c == '*' ||
        c == '!') {
      ++marks;
    }
    before = c;
  }
  return before == 0 ? 0 : std::max<std::size_t>(marks, 1);
}

}  // namespace

std::size_t CountMarks(std::string_view text) {
  std::size_t marks = 0;
  while (!text.empty()) marks += MarksInLine(TakeYamlLine(text));
  return marks;
}

std::optional<std::uint32_t> LineOfEntryAfter(std::string_view text, std::string_view map,
                                              std::size_t count) {
  bool inside = false;
  std::size_t margin = 0;
  for (std::uint32_t number = 1; !text.empty(); ++number) {
    const std::string_view line = TakeYamlLine(text);
    const std::size_t indent = line.find_first_not_of(' ');
    if (indent == std::string_view::npos || line[indent] == '#') continue;
    if (indent == 0) {
      inside = line.starts_with(map) && line.substr(map.size()).starts_with(':');
    } else if (inside) {
      if (margin == 0) margin = indent;
      if (indent == margin && line.find(':') != std::string_view::npos && count-- == 0) return number;
    }
  }
  return std::nullopt;
}

}  // namespace takt
