#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

#include "node/link/link_turns.h"

namespace takt {

// A thread on which links take turns. It runs while it has a link, and is never waited for.
class LinkLine : public std::enable_shared_from_this<LinkLine> {
 public:
  void Join(std::unique_ptr<LinkTurns> link);

  // For any thread, the latch's too.
  void Wake() const noexcept { bell_.Ring(); }
  bool Hangs() const noexcept { return LinkClock::now() > hangs_from_.load(); }

 private:
  using Links = std::vector<std::unique_ptr<LinkTurns>>;

  void Serve();
  // False if there is no link left.
  bool Admit(Links& links);

  Doorbell bell_;
  std::atomic<LinkClock::time_point> hangs_from_ = LinkClock::time_point::max();
  std::mutex mutex_;  // for the next two
  Links joining_;
  bool serving_ = false;
};

}  // namespace takt
