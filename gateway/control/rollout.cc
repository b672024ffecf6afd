#include "gateway/control/rollout.h"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <thread>

#include "core/text.h"
#include "gateway/control/changes.h"
#include "lib/platform/bus_sender.h"
#include "lib/rpc/transport.h"

namespace takt::gateway {
namespace {

using SteadyClock = std::chrono::steady_clock;

constexpr Duration kAnswerTime = std::chrono::seconds(1);
constexpr Duration kLoadingTime = std::chrono::seconds(20);
// Time to commit, and to call it off again if one service does not answer.
constexpr Duration kSwitchNotice = std::chrono::milliseconds(1500);

}  // namespace

Rollout::Rollout(const std::vector<Service>& services, const v1::ApplyRequest& request,
                 const CallContext& call)
    : request_(request), call_(call), ticket_(NewIncarnation()) {
  for (const Service& service : services)
    parties_.push_back(
        {service, Connect(service.address, kLoadingTime), Connect(service.address, kAnswerTime)});
}

Rollout::~Rollout() {
  try {
    if (open_) Abort();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): each drops it by itself in a minute
  }
}

std::vector<std::string> Rollout::AskAll(const std::function<void(Party&)>& ask) {
  std::vector<std::string> failures(parties_.size());
  {
    std::vector<std::jthread> askers;
    askers.reserve(parties_.size());
    for (std::size_t i = 0; i < parties_.size(); ++i) {
      askers.emplace_back([&, i] {
        try {
          ask(parties_[i]);
        } catch (const std::exception& error) {
          failures[i] = fmt::format("{}: {}", parties_[i].service.name, error.what());
        }
      });
    }
  }
  std::erase(failures, "");
  return failures;
}

v1::ApplyRequest Rollout::StepRequest(v1::ApplyRequest::Step step) const {
  v1::ApplyRequest request;
  request.set_system(request_.system());
  request.set_step(step);
  request.set_ticket(ticket_);
  return request;
}

std::vector<std::string> Rollout::Abort() {
  open_ = false;
  return AskAll([this](Party& party) { party.prompt->Apply(StepRequest(v1::ApplyRequest::ABORT), call_); });
}

bool Rollout::Stage() {
  v1::ApplyRequest request = StepRequest(v1::ApplyRequest::STAGE);
  *request.mutable_files() = request_.files();
  const std::vector<std::string> failures = AskAll([&](Party& party) {
    // Finds a frozen service quickly, and opens the connection that the commit has no time to.
    try {
      party.prompt->GetStatus({}, call_);
    } catch (const ApiError&) {
      party.prompt->GetStatus({}, call_);
    }
    party.staged = party.patient->Apply(request, call_);
    party.staged_at = SteadyClock::now();
  });
  if (!failures.empty())
    throw ApiError(ApiError::Code::kPrecondition, "nothing was changed: " + Join(failures, "; "));
  return std::ranges::any_of(
      parties_, [](const Party& party) { return party.staged.before() != party.staged.after(); });
}

Instant Rollout::Commit(const Succession& succession,
                        const std::function<void(Instant, Duration)>& before_asking) {
  const SteadyClock::time_point began = SteadyClock::now();
  const auto clock_of = [began](const Party& party) {
    return AtNanos(party.staged.now_ns()) + (began - party.staged_at);
  };
  std::vector<Instant> clocks;
  for (const Party& party : parties_) clocks.push_back(clock_of(party));
  std::ranges::sort(clocks);
  const Instant now = clocks[clocks.size() / 2];
  const Instant at = QuietInstant(succession, now + kSwitchNotice);
  switch_time_ = began + (at - now);
  before_asking(at, Duration{parties_.front().staged.origin_ns()});

  const bool own_clocks = succession.forward.from.unsynchronised || succession.forward.to.unsynchronised;
  const std::vector<std::string> failures = AskAll([&](Party& party) {
    v1::ApplyRequest request = StepRequest(v1::ApplyRequest::COMMIT);
    const Duration apart = clock_of(party) - now;
    request.set_at_ns(
        Nanos(own_clocks && std::chrono::abs(apart) > std::chrono::milliseconds(100) ? at + apart : at));
    party.prompt->Apply(request, call_);
  });
  if (failures.empty()) {
    open_ = false;
    return at;
  }
  const std::vector<std::string> deaf = Abort();
  throw ApiError(
      ApiError::Code::kUnavailable,
      fmt::format("the change is called off: {}{}", Join(failures, "; "),
                  deaf.empty() ? ""
                               : "; these may switch all the same, which `takt status` would show: " +
                                     Join(deaf, "; ")));
}

std::vector<std::string> Rollout::AwaitSwitch(const std::string& version) {
  std::this_thread::sleep_until(switch_time_);
  const SteadyClock::time_point limit = SteadyClock::now() + std::chrono::seconds(3);
  return AskAll([&](Party& party) {
    do {
      std::this_thread::sleep_for(std::chrono::milliseconds(40));
      if (party.prompt->GetStatus({}, call_).version() == version) return;
    } while (SteadyClock::now() < limit);
    throw std::runtime_error("it has not switched");
  });
}

}  // namespace takt::gateway
