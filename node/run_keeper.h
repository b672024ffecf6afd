#pragma once

#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <string>

#include "lib/rpc/last_run_store.h"

namespace takt {

// Keeps a node's LastRunStore up to date. A disk that cannot be written gets a warning, and stops nothing.
// Any thread may call.
class RunKeeper {
 public:
  explicit RunKeeper(const VersionStore::Options& options) : store_(options), folder_(options.folder) {}

  // Before the first output is written.
  void Begin(const std::shared_ptr<const Plan>& plan);
  // At each step of an apply. It waits for the disk only if a version is `staged`, which may be null.
  void Follow(const std::shared_ptr<const Plan>& running, const std::shared_ptr<const Plan>& staged);
  // Once the devices have their safe values, and are closed.
  void End();

 private:
  void Try(const std::function<void()>& write);

  LastRunStore store_;
  std::string folder_;
  std::mutex mutex_;
  bool followed_ = false;  // an apply came even before Begin
  bool warned_ = false;
  std::future<void> writing_;
};

}  // namespace takt
