#include "lib/keys/key_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <cstdio>
#include <stdexcept>

#include "core/text.h"
#include "lib/platform/descriptor.h"

namespace takt {
namespace {

constexpr std::size_t kLargestKeyFile = 1 << 16;

std::runtime_error CannotWriteKeys(const std::string& path) {
  if (errno == EEXIST) return std::runtime_error(path + " exists already, and keys are never overwritten");
  return std::runtime_error(fmt::format("cannot write {}: {}", path, ErrorText()));
}

bool WriteAll(const Descriptor& file, std::string_view text) {
  while (!text.empty()) {
    const ssize_t count = ::write(file.get(), text.data(), text.size());
    if (count < 0) return false;
    text.remove_prefix(static_cast<std::size_t>(count));
  }
  return true;
}

}  // namespace

std::string ReadKeyFile(const std::string& path, Secrecy secrecy) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  struct stat status{};
  if (!file || ::fstat(file.get(), &status) != 0) {
    const int error = errno;
    throw std::runtime_error(fmt::format("cannot read {}: {}; {}", path, ErrorText(error),
                                         error == EACCES
                                             ? "give the folder to the user that runs this, with chown -R"
                                             : "copy the whole folder that `takt keygen` made"));
  }
  if (!S_ISREG(status.st_mode) || static_cast<std::size_t>(status.st_size) > kLargestKeyFile)
    throw std::runtime_error(path + " is not a file that `takt keygen` made");
  const bool readable = secrecy == Secrecy::kSecret && (status.st_mode & S_IROTH) != 0;
  if (readable || (status.st_mode & S_IWOTH) != 0) {
    throw std::runtime_error(fmt::format("any user can {0} {1} (mode {2:o}); run: chmod 600 {1}",
                                         readable ? "read" : "change", path, status.st_mode & 0777U));
  }
  std::string text(static_cast<std::size_t>(status.st_size), '\0');
  const ssize_t count = ::read(file.get(), text.data(), text.size());
  if (count < 0) throw std::runtime_error(fmt::format("cannot read {}: {}", path, ErrorText()));
  text.resize(static_cast<std::size_t>(count));
  DecodedText decoded = DecodeText(text);
  if (!decoded.error.empty()) throw std::runtime_error(path + " is not a file that `takt keygen` made");
  return std::move(decoded.text);
}

void CreateKeyFolder(const std::string& path) {
  if (::mkdir(path.c_str(), S_IRWXU) != 0) throw CannotWriteKeys(path);
}

void CreateKeyFile(const std::string& path, std::string_view text) {
  const Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR));
  if (!file || !WriteAll(file, text)) throw CannotWriteKeys(path);
}

void ReplaceKeyFile(const std::string& path, std::string_view text) {
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0) throw CannotWriteKeys(path);
  std::string draft = path + ".XXXXXX";
  const Descriptor file(::mkostemp(draft.data(), O_CLOEXEC));
  if (!file) throw CannotWriteKeys(path);
  if (::fchown(file.get(), status.st_uid, status.st_gid) != 0 ||
      ::fchmod(file.get(), status.st_mode & 0777U) != 0 || !WriteAll(file, text) ||
      ::fsync(file.get()) != 0 || std::rename(draft.c_str(), path.c_str()) != 0) {
    const int error = errno;
    ::unlink(draft.c_str());
    errno = error;
    throw CannotWriteKeys(path);
  }
}

}  // namespace takt
