#include "node/run_keeper.h"

#include <spdlog/spdlog.h>

#include <utility>

namespace takt {

void RunKeeper::Begin(const std::shared_ptr<const Plan>& plan) {
  const std::lock_guard lock(mutex_);
  if (writing_.valid()) writing_.get();
  Try([&] {
    if (!followed_) store_.Save({plan});
    store_.Note(LastRunStore::Ending::kOpen);
  });
}

void RunKeeper::Follow(const std::shared_ptr<const Plan>& running,
                       const std::shared_ptr<const Plan>& staged) {
  const std::lock_guard lock(mutex_);
  followed_ = true;
  if (writing_.valid()) writing_.get();
  if (staged) {
    Try([&] { store_.Save({running, staged}); });
  } else {
    writing_ = std::async(std::launch::async, [this, running] { Try([&] { store_.Save({running}); }); });
  }
}

void RunKeeper::End() {
  const std::lock_guard lock(mutex_);
  if (writing_.valid()) writing_.get();
  Try([&] { store_.Note(LastRunStore::Ending::kInOrder); });
}

void RunKeeper::Try(const std::function<void()>& write) {
  try {
    write();
  } catch (const std::runtime_error& error) {
    if (std::exchange(warned_, true)) return;
    spdlog::warn(
        "cannot keep the running version{}: {}; so after a crash `takt node --safe` needs an intact system "
        "file. Set TAKT_APPLIED to a folder that the node can write",
        folder_.empty() ? "" : " in " + folder_, error.what());
  }
}

}  // namespace takt
