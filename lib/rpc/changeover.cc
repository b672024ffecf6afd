#include "lib/rpc/changeover.h"

#include <spdlog/spdlog.h>

#include "core/apply/changeable.h"
#include "core/digest.h"
#include "core/origin.h"

namespace takt {
namespace {

constexpr std::chrono::seconds kLongestStaged{60};
// A commit that was held up on its way may be one that the gateway has given up.
constexpr Duration kShortestNotice = std::chrono::milliseconds(200);
constexpr Duration kLongestNotice = std::chrono::seconds(30);

}  // namespace

v1::ApplyResponse Changeover::Take(const v1::ApplyRequest& request, const CallContext& call) {
  const std::lock_guard lock(mutex_);
  const bool same_change = staged_ && request.ticket() == request_.ticket();
  if (request.step() == v1::ApplyRequest::STAGE) {
    Stage(request);
  } else if (request.step() == v1::ApplyRequest::COMMIT) {
    if (!same_change || committed_)
      throw ApiError(ApiError::Code::kPrecondition, "that version is no longer staged");
    Commit(request, call.caller);
  } else if (request.step() == v1::ApplyRequest::ABORT) {
    if (same_change) Abort();
  } else {
    throw ApiError(ApiError::Code::kPrecondition, "this is not a gateway, and a system changes as a whole");
  }
  v1::ApplyResponse response;
  response.set_before(VersionText(running_->version));
  response.set_after(VersionText((staged_ ? staged_ : running_)->version));
  response.set_now_ns(Nanos(runner_.Now()));
  response.set_origin_ns(origin_.count());
  return response;
}

void Changeover::Stage(const v1::ApplyRequest& request) {
  if (committed_) throw ApiError(ApiError::Code::kPrecondition, "it is about to switch to another version");
  if (staged_) Abort();
  std::shared_ptr<const Plan> next = store_.Load(request);
  if (const auto why = WhyNotChangeable(*running_, *next, ComparedAt::kService))
    throw ApiError(ApiError::Code::kPrecondition, *why);
  store_.RequireWritable();
  try {
    runner_.Stage(next);
  } catch (const std::exception& error) {
    throw ApiError(ApiError::Code::kPrecondition, error.what());
  }
  staged_ = std::move(next);
  request_ = request;
  if (witness_) witness_(running_, staged_);
  staged_at_ = std::chrono::steady_clock::now();
}

void Changeover::Commit(const v1::ApplyRequest& request, const std::string& caller) {
  const Instant at = AtNanos(request.at_ns());
  const Instant now = runner_.Now();
  if (at < now + kShortestNotice || at > now + kLongestNotice)
    throw ApiError(ApiError::Code::kPrecondition,
                   "the instant of the switch is not a little ahead of its clock");
  store_.Save(request_, *running_, *staged_, origin_ + (at - kOrigin), caller);
  committed_ = true;
  runner_.SwitchAt(at);
  spdlog::info("{} applied version {} of the system file, from {}", caller, VersionText(staged_->version),
               FormatUtc(origin_ + (at - kOrigin)));
}

void Changeover::Abort() {
  if (!runner_.CallOff()) throw ApiError(ApiError::Code::kPrecondition, "it has switched already");
  const std::uint64_t version = std::exchange(staged_, nullptr)->version;
  request_.Clear();
  if (witness_) witness_(running_, staged_);
  if (!std::exchange(committed_, false)) return;
  spdlog::warn("the switch to version {} is called off", VersionText(version));
  store_.Restore();
}

void Changeover::Switched() {
  const std::lock_guard lock(mutex_);
  running_ = std::exchange(staged_, nullptr);
  committed_ = false;
  request_.Clear();
  if (witness_) witness_(running_, staged_);
  spdlog::info("version {} of the system file is in force", VersionText(running_->version));
}

void Changeover::Expire() {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (lock && staged_ && !committed_ && std::chrono::steady_clock::now() - staged_at_ > kLongestStaged)
    Abort();
}

bool Changeover::committed() {
  const std::lock_guard lock(mutex_);
  return committed_;
}

std::shared_ptr<const Plan> Changeover::running() {
  const std::lock_guard lock(mutex_);
  return running_;
}

}  // namespace takt
