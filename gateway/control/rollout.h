#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/apply/succession.h"
#include "lib/rpc/control.h"

namespace takt::gateway {

// Takes one new version to all nodes and sync masters, or to none.
class Rollout {
 public:
  struct Service {
    std::string name;  // "node field"
    Endpoint address;
  };

  Rollout(const std::vector<Service>& services, const v1::ApplyRequest& request, const CallContext& call);
  // Calls off what is not to take effect.
  ~Rollout();
  Rollout(const Rollout&) = delete;
  Rollout& operator=(const Rollout&) = delete;

  // These throw ApiError, having called it all off. Stage returns false if all run that version already.
  bool Stage();
  // Returns the instant of the switch, which is ahead. `before_asking` is given it and the origin first.
  Instant Commit(const Succession& succession, const std::function<void(Instant, Duration)>& before_asking);
  // Waits for the instant, and then returns a line on each service that does not confirm `version`.
  std::vector<std::string> AwaitSwitch(const std::string& version);

 private:
  struct Party {
    Service service;
    std::unique_ptr<Control> patient;  // for loading
    std::unique_ptr<Control> prompt;
    v1::ApplyResponse staged;
    std::chrono::steady_clock::time_point staged_at;
  };

  // Asks all at once, and returns a line on each that failed.
  std::vector<std::string> AskAll(const std::function<void(Party&)>& ask);
  v1::ApplyRequest StepRequest(v1::ApplyRequest::Step step) const;
  std::vector<std::string> Abort();

  const v1::ApplyRequest& request_;
  const CallContext& call_;
  std::uint64_t ticket_;
  std::vector<Party> parties_;
  std::chrono::steady_clock::time_point switch_time_;
  bool open_ = true;  // neither committed by all nor called off
};

}  // namespace takt::gateway
