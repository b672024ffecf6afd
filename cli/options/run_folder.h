#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "core/plan/deployment.h"
#include "lib/platform/descriptor.h"

namespace takt::cli {

// The private folder of one `takt up`, among the temporary files, for as long as it runs. One that a killed
// run has left is removed by the same user's next run or client.
class RunFolder {
 public:
  RunFolder();
  ~RunFolder();
  RunFolder(const RunFolder&) = delete;
  RunFolder& operator=(const RunFolder&) = delete;

  std::string keys() const;     // is not there until somebody makes it
  std::string applied() const;  // for the system files that `takt apply` brings

  // Lets FindOwnRun find the run by any of these, and by no earlier ones.
  void Publish(const std::vector<Endpoint>& addresses) const;

 private:
  std::filesystem::path path_;
  Descriptor lock_;  // tells that the run is alive
};

struct OwnRun {
  std::optional<std::string> keys;  // nothing if it runs without
};

// This user's `takt up` whose gateway or node serves at `address`.
std::optional<OwnRun> FindOwnRun(const Endpoint& address);

}  // namespace takt::cli
