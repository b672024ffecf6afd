#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>

#include "core/document/load_context.h"
#include "core/plan/plan.h"

namespace takt {

namespace v1 {
class ApplyRequest;
}

// One service's system file, and the version that was applied over it, which it keeps on its disk.
class VersionStore {
 public:
  struct Options {
    std::string file;     // the system file, as the command line names it
    std::string service;  // a node's name, "sync-master" or "gateway"
    Duration origin{};
    std::string folder;       // where the applied version is kept; empty if there is no such place
    bool as_written = false;  // forget that version
    Environment environment;
    std::function<void(Plan&)> adjust = [](Plan& /*plan*/) {};  // what the command line overrides
  };

  // `written` is what the system file says.
  VersionStore(Options options, std::shared_ptr<const Plan> written);

  // The version to start with. Throws, with the remedy, if the applied one cannot be read.
  std::shared_ptr<const Plan> Open();
  // The same version, but it logs nothing, forgets nothing, and does not wait for the instant of a switch.
  std::shared_ptr<const Plan> Peek();
  const Options& options() const { return options_; }

  // Of a file that the service keeps for this system file, system and origin. Empty if there is no folder.
  std::string PathOf(std::string_view extension) const;

  // These throw ApiError. Load reads no file but the request's, and no plugin that is not loaded already.
  std::shared_ptr<const Plan> Load(const v1::ApplyRequest& request) const;
  void RequireWritable() const;
  // Returns once it is on the disk. `at` is since the Unix epoch.
  void Save(const v1::ApplyRequest& request, const Plan& running, const Plan& next, Duration at,
            const std::string& caller);
  // Undoes the last Save.
  void Restore();

 private:
  enum class Purpose : std::uint8_t { kRun, kLook };

  std::shared_ptr<const Plan> Choose(Purpose purpose);
  void Write(const std::optional<std::string>& bytes) const;
  // Of the system file as it is now, noting its plugins.
  std::optional<std::uint64_t> ReadWritten(std::set<std::string>* plugins) const;

  Options options_;
  std::shared_ptr<const Plan> written_;
  std::string path_;
  std::set<std::string> plugins_;
  std::set<std::uint64_t> replaced_;
  std::optional<std::string> saved_;
  std::optional<std::string> saved_before_;
};

// $TAKT_APPLIED, else applied/ in $STATE_DIRECTORY, $XDG_STATE_HOME/takt or ~/.local/state/takt; else empty.
std::string DefaultAppliedFolder();

// Loads the system file `path`, and puts it and all that it names in `request`. Null after `errors`.
std::shared_ptr<const Plan> LoadForApplying(const std::string& path, Environment environment,
                                            v1::ApplyRequest& request, std::vector<std::string>& errors);

}  // namespace takt
