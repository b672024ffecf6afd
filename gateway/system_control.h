#pragma once

#include <memory>

#include "api/control.h"
#include "gateway/observer.h"

namespace takt::gateway {

// The control plane of the whole system: it passes each request on to the node that it concerns.
class SystemControl final : public Control {
 public:
  explicit SystemControl(Observer& observer) : observer_(observer), plan_(observer.plan()) {}

  v1::SystemStatus GetStatus(const v1::StatusRequest& request, const CallContext& call) override;
  void Subscribe(const v1::SubscribeRequest& request, const CallContext& call,
                 const Sink<v1::Telemetry>& sink) override;
  void Watch(const v1::WatchRequest& request, const CallContext& call,
             const Sink<v1::SignalValue>& sink) override;
  v1::SetParametersResponse SetParameters(const v1::SetParametersRequest& request,
                                          const CallContext& call) override;
  v1::SetRunningResponse SetRunning(const v1::SetRunningRequest& request, const CallContext& call) override;
  v1::Injection Inject(const v1::InjectRequest& request, const CallContext& call) override;

 private:
  // Calls `ask(control, request)` with a client of the node, and names the node if that cannot be reached.
  template <typename Request, typename Ask>
  auto Forward(Index node, Request request, Ask ask);

  Observer& observer_;
  const Plan& plan_;
};

}  // namespace takt::gateway
