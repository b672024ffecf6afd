#include "node/service/mode_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <sstream>

#include "lib/recording/recordable.h"

namespace takt {
namespace {

constexpr int kModeFileFormat = 1;

// Names go into the log.
bool IsPrintableName(const std::string& name) {
  return std::ranges::all_of(name, [](unsigned char c) { return std::isgraph(c) != 0; });
}

}  // namespace

std::string FormatModeFile(const std::vector<StoredMode>& modes) {
  std::string text = fmt::format("takt modes {}\n", kModeFileFormat);
  for (const auto& [set, mode, as_of] : modes) text += fmt::format("{} {} {}\n", set, mode, Nanos(as_of));
  return text + "end\n";
}

Parsed<std::vector<StoredMode>> ParseModeFile(std::string_view text) {
  std::istringstream words{std::string(text)};
  std::string program;
  std::string kind;
  int format = 0;
  if (words >> program >> kind >> format && program == "takt" && kind == "modes" && format > kModeFileFormat)
    return {std::nullopt, "a later release of Takt wrote it"};
  std::vector<StoredMode> modes;
  StoredMode next;
  for (std::int64_t nanos = 0; words >> next.set >> next.mode >> nanos;) {
    next.as_of = AtNanos(nanos);
    if (!IsRecordable(next.as_of) || !IsPrintableName(next.set) || !IsPrintableName(next.mode)) break;
    modes.push_back(next);
  }
  // This also finds a file that was cut short.
  if (FormatModeFile(modes) != text) return {std::nullopt, "it is damaged"};
  return {std::move(modes), {}};
}

}  // namespace takt
