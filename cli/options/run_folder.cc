#include "cli/options/run_folder.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <set>

#include "lib/keys/key_file.h"
#include "lib/platform/address.h"
#include "lib/platform/bus_route.h"

namespace takt::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kRunPrefix = "takt-up-";
constexpr const char* kRunKeys = "keys";
// Lines of NETWORK HOST PORT, with the host as a number.
constexpr const char* kRunAddresses = "addresses";

fs::path TemporaryFolder() {
  const char* variable = std::getenv("TMPDIR");
  return variable != nullptr && *variable == '/' ? variable : "/tmp";
}

// Each network namespace has a 127.0.0.1 of its own.
ino_t OwnNetwork() {
  struct stat status{};
  return ::stat("/proc/self/ns/net", &status) == 0 ? status.st_ino : 0;
}

Descriptor OpenRunFolder(const fs::path& path) {
  return Descriptor(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
}

// This user's folders whose runs are alive. Removes those of dead ones.
std::vector<fs::path> SweepRunFolders() {
  std::vector<fs::path> alive;
  std::error_code ignored;
  for (const fs::path& parent : std::set<fs::path>{TemporaryFolder(), "/tmp"}) {
    for (const fs::directory_entry& entry : fs::directory_iterator(parent, ignored)) {
      if (!entry.path().filename().string().starts_with(kRunPrefix)) continue;
      const Descriptor folder = OpenRunFolder(entry.path());
      struct stat status{};
      const bool own = folder && ::fstat(folder.get(), &status) == 0 && status.st_uid == ::geteuid() &&
                       (status.st_mode & (S_IRWXG | S_IRWXO)) == 0;
      // A run makes that file only once it has the lock.
      if (!own || !fs::exists(entry.path() / kRunAddresses, ignored)) continue;
      if (::flock(folder.get(), LOCK_SH | LOCK_NB) == 0) {
        fs::remove_all(entry.path(), ignored);
      } else {
        alive.push_back(entry.path());
      }
    }
  }
  return alive;
}

UdpAddress NumbersOf(const Endpoint& address) {
  return {ntohl(Resolve(address).sin_addr.s_addr), address.port};
}

bool IsThisHost(UdpAddress address) {
  return address.loopback() ||
         std::ranges::count(ListInterfaces(), address.host, &NetworkInterface::address) > 0;
}

bool RunServesAt(const fs::path& run, const Endpoint& address) {
  std::ifstream lines(run / kRunAddresses);
  ino_t network = 0;
  for (UdpAddress served; lines >> network >> served.host >> served.port;) {
    if (network != OwnNetwork() || served.port != address.port) continue;
    const UdpAddress wanted = NumbersOf(address);
    if (served.host == INADDR_ANY ? IsThisHost(wanted) : served == wanted) return true;
  }
  return false;
}

}  // namespace

RunFolder::RunFolder() {
  SweepRunFolders();
  std::string name = TemporaryFolder() / fmt::format("{}XXXXXX", kRunPrefix);
  if (::mkdtemp(name.data()) == nullptr) {
    throw std::runtime_error(fmt::format("cannot make a folder for the run's keys in {}: {}; set TMPDIR",
                                         TemporaryFolder().string(), ErrorText()));
  }
  path_ = name;
  lock_ = OpenRunFolder(path_);
  Checked(::flock(lock_.get(), LOCK_EX), "lock the run's folder");
  CreateKeyFile(path_ / kRunAddresses, "");
  CreateKeyFolder(applied());
}

RunFolder::~RunFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

std::string RunFolder::keys() const { return path_ / kRunKeys; }

std::string RunFolder::applied() const { return path_ / "applied"; }

void RunFolder::Publish(const std::vector<Endpoint>& addresses) const {
  std::string lines;
  for (const Endpoint& address : addresses)
    lines += fmt::format("{} {} {}\n", OwnNetwork(), NumbersOf(address).host, address.port);
  // Not ReplaceKeyFile, which waits for the disk while the origin draws near.
  const fs::path draft = path_ / "draft";
  CreateKeyFile(draft, lines);
  fs::rename(draft, path_ / kRunAddresses);
}

std::optional<OwnRun> FindOwnRun(const Endpoint& address) {
  for (const fs::path& run : SweepRunFolders()) {
    if (!RunServesAt(run, address)) continue;
    return fs::exists(run / kRunKeys) ? OwnRun{run / kRunKeys} : OwnRun{};
  }
  return std::nullopt;
}

}  // namespace takt::cli
