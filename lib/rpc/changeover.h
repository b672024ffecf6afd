#pragma once

#include <functional>
#include <mutex>

#include "lib/rpc/control.h"
#include "lib/rpc/version_store.h"

namespace takt {

// The part of a node or a sync master in `takt apply`: stage, and then commit or abort. Any thread may call.
class Changeover {
 public:
  // Calls come one at a time.
  class Runner {
   public:
    virtual ~Runner() = default;
    virtual Instant Now() = 0;
    // Makes ready all that the switch needs, or throws with the cause.
    virtual void Stage(std::shared_ptr<const Plan> plan) = 0;
    virtual void SwitchAt(Instant at) = 0;
    // Drops what is staged. False if it is in force already.
    virtual bool CallOff() = 0;
  };

  // Is told each change of what is running and what is staged, which may be null. Calls come one at a time.
  using Witness = std::function<void(const std::shared_ptr<const Plan>& running,
                                     const std::shared_ptr<const Plan>& staged)>;

  Changeover(VersionStore& store, std::shared_ptr<const Plan> running, Runner& runner, Duration origin,
             Witness witness = {})
      : store_(store),
        runner_(runner),
        origin_(origin),
        witness_(std::move(witness)),
        running_(std::move(running)) {}

  v1::ApplyResponse Take(const v1::ApplyRequest& request, const CallContext& call);
  // The runner has switched, and is ready to stage again.
  void Switched();
  // Now and then: drops a version whose gateway has not come back.
  void Expire();
  bool committed();
  std::shared_ptr<const Plan> running();

 private:
  void Stage(const v1::ApplyRequest& request);
  void Commit(const v1::ApplyRequest& request, const std::string& caller);
  void Abort();

  VersionStore& store_;
  Runner& runner_;
  Duration origin_;
  Witness witness_;
  std::mutex mutex_;
  std::shared_ptr<const Plan> running_;
  std::shared_ptr<const Plan> staged_;
  v1::ApplyRequest request_;  // that staged it
  std::chrono::steady_clock::time_point staged_at_;
  bool committed_ = false;
};

}  // namespace takt
