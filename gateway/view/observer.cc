#include "gateway/view/observer.h"

#include <spdlog/spdlog.h>

namespace takt::gateway {

Observer::Observer(std::shared_ptr<const Plan> plan)
    : plan_(std::move(plan)),
      epoch_(std::chrono::system_clock::now().time_since_epoch() -
             std::chrono::steady_clock::now().time_since_epoch()),
      view_(*plan_, Now()),
      logged_up_(plan_->nodes.size()) {
  for (Index node = 0; node < plan_->nodes.size(); ++node) Follow(node);
  ticker_ = std::jthread([this](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      Advance();
    }
  });
}

Observer::~Observer() {
  for (NodeFeed& feed : feeds_) feed.Stop();
}

void Observer::Locate(Index node, const Endpoint& address) {
  const std::lock_guard lock(mutex_);
  view_.Locate(node, address);
}

std::optional<Endpoint> Observer::AddressOf(Index node) {
  const std::lock_guard lock(mutex_);
  return view_.nodes()[node].address;
}

void Observer::NoteApplied(std::uint64_t version, const std::string& text) {
  const std::lock_guard lock(mutex_);
  view_.NoteApplied(version, text, Now());
}

void Observer::Follow(Index node) {
  const auto take = [this, node](const NodeFeed::Batch& batch) {
    const std::lock_guard lock(mutex_);
    view_.Take(node, batch, Now());
  };
  const auto lost = [this, node](const std::string& why) {
    const std::lock_guard lock(mutex_);
    view_.Lose(node, why, Now());
  };
  feeds_.emplace_back(plan_, node, NodeFeed::Reader{[this, node] { return AddressOf(node); }, take, lost});
}

void Observer::Advance() {
  std::unique_lock lock(mutex_);
  view_.Advance(Now());
  const std::vector<NodeView> nodes = view_.nodes();
  lock.unlock();  // a log that blocks must not block the readers
  for (Index node = 0; node < nodes.size(); ++node) {
    const NodeView& view = nodes[node];
    if (view.up == logged_up_[node]) continue;
    logged_up_[node] = view.up;
    if (view.up) {
      spdlog::info("node {} is up at {}", view.name, view.address->ToString());
    } else {
      spdlog::warn("node {} is down: {}", view.name, view.problem);
    }
  }
}

}  // namespace takt::gateway
