#pragma once

#include <memory>
#include <mutex>

#include "gateway/view/observer.h"

namespace takt::gateway {

// The version of the system file that the gateway is on, and the Observer for it. Any thread may call.
class FollowedSystem {
 public:
  explicit FollowedSystem(std::shared_ptr<const Plan> plan)
      : plan_(std::move(plan)), observer_(std::make_shared<Observer>(plan_)) {}

  std::shared_ptr<const Plan> plan() {
    const std::lock_guard lock(mutex_);
    return plan_;
  }
  // Its own plan may be an earlier version with the same fingerprint.
  std::shared_ptr<Observer> observer() {
    const std::lock_guard lock(mutex_);
    return observer_;
  }

  // For one thread at a time. `text` marks the change on the dashboard.
  void Replace(const std::shared_ptr<const Plan>& plan, const std::string& text);

 private:
  std::mutex mutex_;
  std::shared_ptr<const Plan> plan_;
  std::shared_ptr<Observer> observer_;
};

}  // namespace takt::gateway
