#pragma once

#include <memory>

#include "gateway/view/followed_system.h"
#include "lib/rpc/control.h"
#include "lib/rpc/version_store.h"

namespace takt::gateway {

// The control plane of the whole system: it passes each request on to the node that it concerns.
class SystemControl final : public Control {
 public:
  SystemControl(FollowedSystem& system, VersionStore& versions) : system_(system), versions_(versions) {}

  v1::SystemStatus GetStatus(const v1::StatusRequest& request, const CallContext& call) override;
  void Subscribe(const v1::SubscribeRequest& request, const CallContext& call,
                 const Sink<v1::Telemetry>& sink) override;
  void Watch(const v1::WatchRequest& request, const CallContext& call,
             const Sink<v1::SignalValue>& sink) override;
  v1::SetParametersResponse SetParameters(const v1::SetParametersRequest& request,
                                          const CallContext& call) override;
  v1::SetRunningResponse SetRunning(const v1::SetRunningRequest& request, const CallContext& call) override;
  v1::Injection Inject(const v1::InjectRequest& request, const CallContext& call) override;
  v1::ApplyResponse Apply(const v1::ApplyRequest& request,
                          const CallContext& call) override;  // system_apply.cc

 private:
  FollowedSystem& system_;
  VersionStore& versions_;
  std::mutex applying_;
};

}  // namespace takt::gateway
