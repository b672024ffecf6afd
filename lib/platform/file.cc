#include "lib/platform/file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <filesystem>
#include <set>

#include "lib/platform/descriptor.h"

namespace takt {

Parsed<std::string> ReadWholeFile(const std::string& path) {
  constexpr std::size_t kMaxBytes = 32'000'000;
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) return {std::nullopt, ErrorText()};
  std::string bytes;
  std::array<char, 16384> chunk{};
  while (bytes.size() <= kMaxBytes) {
    const ssize_t count = ::read(file.get(), chunk.data(), chunk.size());
    if (count == 0) return {std::move(bytes), {}};
    if (count > 0) {
      bytes.append(chunk.data(), static_cast<std::size_t>(count));
    } else if (errno != EINTR) {
      return {std::nullopt, ErrorText()};
    }
  }
  return {std::nullopt, "it is larger than 32 MB"};
}

void WriteDurably(const std::string& path, std::string_view bytes) {
  const std::string temporary = fmt::format("{}.{}.new", path, ::getpid());
  try {
    const Descriptor file(
        Checked(::open(temporary.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600), "create it"));
    while (!bytes.empty()) {
      bytes.remove_prefix(static_cast<std::size_t>(
          Checked(static_cast<int>(::write(file.get(), bytes.data(), bytes.size())), "write it")));
    }
    Checked(::fsync(file.get()), "write it");
    Checked(::rename(temporary.c_str(), path.c_str()), "rename it");
  } catch (const std::exception&) {
    ::unlink(temporary.c_str());
    throw;
  }
  const Descriptor folder(::open(std::filesystem::path(path).parent_path().c_str(), O_RDONLY | O_CLOEXEC));
  ::fsync(folder.get());
}

std::string AbsolutePath(const std::string& path) {
  return std::filesystem::absolute(path).lexically_normal().string();
}

void RequireDistinctFiles(const std::vector<std::optional<std::string>>& paths) {
  std::set<std::filesystem::path> seen;
  for (const std::optional<std::string>& path : paths) {
    std::error_code error;  // opening the file tells of it
    if (!path || std::filesystem::is_other(*path, error)) continue;
    const auto real = std::filesystem::weakly_canonical(std::filesystem::absolute(*path, error), error);
    if (!error && !seen.insert(real).second)
      throw std::runtime_error(fmt::format("{} is named twice, and would be overwritten", *path));
  }
}

OutputFile::OutputFile(std::string path) : path_(std::move(path)), stream_(path_, std::ios::binary) {
  if (!stream_) throw std::runtime_error(fmt::format("cannot write {}: {}", path_, ErrorText()));
}

void OutputFile::Close() {
  stream_.close();
  if (!stream_) throw std::runtime_error(fmt::format("cannot write {}: {}", path_, ErrorText()));
}

}  // namespace takt
