#include "node/service/injector.h"

#include <algorithm>

#include "api/control.h"
#include "api/messages.h"

namespace takt {
namespace {

void RequireValidInjection(const Impairment& impairment, Duration duration) {
  const auto require = [](bool holds, const char* message) {
    if (!holds) throw ApiError(ApiError::Code::kInvalid, message);
  };
  require(impairment.min_delay >= Duration::zero() && impairment.min_delay <= impairment.max_delay &&
              impairment.max_delay <= std::chrono::seconds(60),
          "the delay must be a range within 0s..60s");
  for (const double share : {impairment.loss, impairment.duplicate, impairment.reorder}) {
    require(share >= 0 && share <= 1, "loss, duplicate and reorder must be from 0% to 100%");
  }
  require(duration >= Duration::zero() && duration <= std::chrono::days(365),
          "the duration must be from zero to a year");
}

v1::Injection DelayLineInjection(const Impairment& impairment) {
  v1::Injection injection;
  if (impairment == Impairment{}) return injection;
  injection.set_method(v1::Injection::DELAY_LINE);
  ToMessage(impairment, *injection.mutable_impairment());
  return injection;
}

}  // namespace

Injector::Injector(NodeLink& link, const NodeServiceOptions& options)
    : link_(link), in_force_(DelayLineInjection(options.impairment)) {}

v1::Injection Injector::Apply(const v1::InjectRequest& request, Duration now) {
  const Impairment impairment = FromMessage(request.impairment());
  const Duration duration{request.duration_ns()};
  RequireValidInjection(impairment, duration);
  {
    const std::lock_guard lock(mutex_);
    Install(impairment, request);
    until_ = duration > Duration::zero() && impairment != Impairment{} ? std::optional(now + duration)
                                                                       : std::nullopt;
  }
  return Status(now);
}

void Injector::Install(const Impairment& impairment, const v1::InjectRequest& request) {
  if (request.method() == v1::Injection::NETEM)
    throw ApiError(ApiError::Code::kUnimplemented, "this node cannot use netem");
  if (!link_.SetDelayLine(impairment, request.seed()))
    throw ApiError(ApiError::Code::kExhausted, "the node is busy; try again");
  in_force_ = DelayLineInjection(impairment);
}

bool Injector::Expire(Duration now) {
  const std::lock_guard lock(mutex_);
  if (!until_ || now < *until_) return false;
  try {
    Install({}, {});
  } catch (const ApiError&) {
    return false;  // tried again at the next call
  }
  until_.reset();
  return true;
}

v1::Injection Injector::Status(Duration now) {
  const std::lock_guard lock(mutex_);
  v1::Injection status = in_force_;
  if (until_) status.set_remaining_ns(std::max(*until_ - now, Duration::zero()).count());
  return status;
}

}  // namespace takt
