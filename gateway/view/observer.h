#pragma once

#include <list>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>

#include "gateway/view/system_view.h"
#include "lib/rpc/node_feed.h"

namespace takt::gateway {

// Keeps a SystemView up to date from every node's feed. Any thread may call.
class Observer {
 public:
  explicit Observer(std::shared_ptr<const Plan> plan);
  ~Observer();
  Observer(const Observer&) = delete;
  Observer& operator=(const Observer&) = delete;

  const Plan& plan() const { return *plan_; }
  void Locate(Index node, const Endpoint& address);
  std::optional<Endpoint> AddressOf(Index node);
  void NoteApplied(std::uint64_t version, const std::string& text);

  // Calls `read(view, now)` while nothing changes. It must not wait for anything.
  template <typename Reader>
  auto Read(Reader read) {
    const std::lock_guard lock(mutex_);
    return read(std::as_const(view_), Now());
  }

 private:
  GatewayTime Now() const {
    return GatewayTime(epoch_ + std::chrono::steady_clock::now().time_since_epoch());
  }
  void Follow(Index node);
  void Advance();

  std::shared_ptr<const Plan> plan_;
  Duration epoch_;  // of the steady clock
  std::mutex mutex_;
  SystemView view_;
  std::vector<bool> logged_up_;
  std::list<NodeFeed> feeds_;
  std::jthread ticker_;
};

}  // namespace takt::gateway
