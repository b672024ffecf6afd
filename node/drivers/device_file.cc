#include "node/drivers/device_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <glob.h>

#include <algorithm>
#include <array>
#include <vector>

#include "lib/platform/descriptor.h"

namespace takt {

Parsed<std::string> FindDeviceFile(const std::string& pattern) {
  if (pattern.find('*') == std::string::npos) return {pattern, {}};
  glob_t matches{};
  ::glob(pattern.c_str(), 0, nullptr, &matches);
  const std::vector<std::string> paths(matches.gl_pathv, matches.gl_pathv + matches.gl_pathc);
  ::globfree(&matches);
  if (paths.size() != 1)
    return {std::nullopt, fmt::format("it must match one file, and matches {}", paths.size())};
  return {paths.front(), {}};
}

Parsed<std::string> ReadDeviceText(const std::string& path) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY));
  std::array<char, 256> buffer{};
  const ssize_t size = file ? ::read(file.get(), buffer.data(), buffer.size()) : -1;
  if (size < 0) return {std::nullopt, DeviceFileError()};
  std::string_view text(buffer.data(), static_cast<std::size_t>(size));
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return {std::string(text.substr(0, text.find_last_not_of(" \t\r\n") + 1)), {}};
}

bool WriteDeviceLine(const std::string& path, std::string_view line) {
  const std::string text = fmt::format("{}\n", line);
  const Descriptor file(::open(path.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC | O_NOCTTY));
  return file && ::write(file.get(), text.data(), text.size()) == std::ssize(text);
}

std::string DeviceFileError() {
  const int error = errno;
  return ErrorText(error) +
         (error == EACCES ? "; join the file's group, or let a udev rule give it to this user's group" : "");
}

}  // namespace takt
