#include "node/service/injector.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "lib/rpc/control.h"
#include "lib/rpc/messages.h"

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

v1::Injection InjectionMessage(v1::Injection::Method method, const Impairment& impairment,
                               const std::string& note) {
  v1::Injection injection;
  if (impairment == Impairment{}) return injection;
  injection.set_method(method);
  ToMessage(impairment, *injection.mutable_impairment());
  injection.set_note(note);
  return injection;
}

}  // namespace

Injector::Injector(NodeLink& link, NetemTarget target, const Impairment& initial)
    : link_(link),
      target_(std::move(target)),
      delay_line_(InjectionMessage(v1::Injection::DELAY_LINE, initial, "the delay line")) {
  if (const std::optional<Impairment> found = NetemInForce()) {
    spdlog::warn("{} is in force, by {}; `takt inject --clear` ends it", DescribeImpairment(*found),
                 target_.Describe());
  }
}

Injector::~Injector() {
  try {
    if (own_netem_ && own_netem_ == NetemInForce()) RemoveNetem();
  } catch (const ApiError& error) {
    spdlog::error("{}", error.what());
  }
}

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
  std::optional<std::string> why_not_netem = "";
  if (impairment != Impairment{} && request.method() != v1::Injection::DELAY_LINE)
    why_not_netem = TryNetem(impairment);
  if (!why_not_netem) return SetDelayLine({}, request.seed(), "");
  if (request.method() == v1::Injection::NETEM && impairment != Impairment{})
    throw ApiError(ApiError::Code::kPrecondition, "this node cannot use netem: " + *why_not_netem);
  RemoveNetem();
  SetDelayLine(impairment, request.seed(),
               why_not_netem->empty() ? "" : " (not netem: " + *why_not_netem + ")");
}

std::optional<std::string> Injector::TryNetem(const Impairment& impairment) {
  if (target_.interface.empty()) return "the peers are not all behind one interface";
  if (target_.interface == "lo") return "on loopback it would delay every node";
  try {
    InstallNetem(target_, impairment);
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  own_netem_ = NetemInForce();
  return std::nullopt;
}

void Injector::RemoveNetem() {
  try {
    if (NetemInForce()) ClearNetem(target_.interface);
  } catch (const std::runtime_error& error) {
    throw ApiError(ApiError::Code::kPrecondition,
                   fmt::format("cannot remove {}: {}", target_.Describe(), error.what()));
  }
  own_netem_.reset();
}

void Injector::SetDelayLine(const Impairment& impairment, std::uint64_t seed, const std::string& why) {
  if (!link_.SetDelayLine(impairment, seed))
    throw ApiError(ApiError::Code::kExhausted, "the node is busy; try again");
  delay_line_ = InjectionMessage(v1::Injection::DELAY_LINE, impairment, "the delay line" + why);
}

// By the kernel's word, since `takt inject` on this host can also install and remove it.
std::optional<Impairment> Injector::NetemInForce() const {
  try {
    return target_.interface.empty() ? std::nullopt : InspectQdisc(target_.interface).impairment;
  } catch (const std::runtime_error&) {
    return std::nullopt;  // the interface is gone, or there is no traffic control
  }
}

bool Injector::Expire(Duration now) {
  const std::lock_guard lock(mutex_);
  if (!until_ || now < *until_) return false;
  try {
    if (own_netem_ && own_netem_ == NetemInForce()) RemoveNetem();
    SetDelayLine({}, 0, "");
  } catch (const ApiError&) {
    until_ = now + std::chrono::seconds(1);  // to try again
    return false;
  }
  until_.reset();
  return true;
}

v1::Injection Injector::Status(Duration now) {
  const std::lock_guard lock(mutex_);
  const std::optional<Impairment> netem = NetemInForce();
  v1::Injection status =
      netem ? InjectionMessage(v1::Injection::NETEM, *netem, target_.Describe()) : delay_line_;
  if (until_ && (!netem || netem == own_netem_))
    status.set_remaining_ns(std::max(*until_ - now, Duration::zero()).count());
  return status;
}

}  // namespace takt
