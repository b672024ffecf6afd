#include "node/service/operator_log.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/report/notice_text.h"
#include "core/report/summary.h"
#include "core/text.h"

namespace takt {
namespace {

// A topic that keeps coming up is spoken of ever more rarely.
constexpr Duration kShortestTopicPause = std::chrono::seconds(1);
constexpr Duration kLongestTopicPause = std::chrono::seconds(60);
// All topics together: five lines a second, after a burst of twenty.
constexpr Duration kLineCost = std::chrono::milliseconds(200);
constexpr int kLineBurst = 20;
constexpr Duration kLongestWaitForSafeValues = std::chrono::seconds(1);

// Notices that undo each other share a topic, so that its last line always gives the present state.
int NoticeTopic(event::Notice::Kind kind) {
  using Kind = event::Notice::Kind;
  if (kind == Kind::kSyncHoldover || kind == Kind::kSyncLost) kind = Kind::kSyncHeard;
  if (kind == Kind::kActorStarted) kind = Kind::kActorStopped;
  if (kind == Kind::kOutputsRestored) kind = Kind::kOutputsSafe;
  return static_cast<int>(kind);
}

}  // namespace

void OperatorLog::Add(const Event& event, Duration now) {
  Topic* topic = nullptr;
  if (const auto* missed = std::get_if<event::Missed>(&event)) {
    topic = &topics_[{-1, missed->task, static_cast<Index>(missed->cause)}];
    topic->held += missed->count;
  } else if (const auto* notice = std::get_if<event::Notice>(&event)) {
    if (notice->kind == event::Notice::Kind::kParameterChanged) return;  // logged with its caller
    const auto [entry, first] = topics_.try_emplace({NoticeTopic(notice->kind), notice->subject, 0});
    if (first && notice->kind == event::Notice::Kind::kSyncHeard) return;  // as it should be
    topic = &entry->second;
    topic->waits_until = Duration::min();
    Say(*topic, now);  // what has only waited for a device must not be replaced unsaid
    if (notice->kind == event::Notice::Kind::kOutputsSafe)
      topic->waits_until = now + kLongestWaitForSafeValues;
    ++topic->held;
  } else {
    if (const auto* written = std::get_if<event::Written>(&event)) Follow(*written);
    return;
  }
  topic->latest = event;
  Say(*topic, now);
}

void OperatorLog::Flush(Duration now) {
  for (auto& [key, topic] : topics_) Say(topic, now);
}

void OperatorLog::Follow(const event::Written& written) {
  using Reason = event::Written::Reason;
  if (written.value != plan_.channels[written.channel].safe) {
    if (written.first_word()) safe_under_way_.erase(written.channel);
  } else if (written.arrived()) {
    safe_under_way_.erase(written.channel);
  } else if (written.reason == Reason::kSafe || written.reason == Reason::kLifecycle) {
    safe_under_way_.insert(written.channel);
  }
}

bool OperatorLog::AwaitsSafeValues(const Topic& topic, Duration now) const {
  return now < topic.waits_until && std::ranges::any_of(
                                        plan_.actors[std::get<event::Notice>(topic.latest).subject].channels,
                                        [this](Index channel) { return safe_under_way_.contains(channel); });
}

std::string OperatorLog::DescribeSafeOutputs(const ActorPlan& actor) const {
  const std::set<std::string> failing = failing_ ? failing_() : std::set<std::string>{};
  std::vector<std::string> unconfirmed;
  for (const Index channel : actor.channels) {
    const std::string& name = plan_.channels[channel].name;
    if (safe_under_way_.contains(channel) || failing.contains(name)) unconfirmed.push_back(name);
  }
  if (unconfirmed.empty()) return actor.name + ": its outputs took their safe values";
  return fmt::format(
      "{}: safe values are sent to its outputs, but {} may not be safe: the device has not confirmed that",
      actor.name, Join(unconfirmed, ", "));
}

void OperatorLog::Say(Topic& topic, Duration now) {
  if (topic.held == 0 || now < topic.quiet_until || budget_used_until_ - now >= kLineBurst * kLineCost)
    return;
  if (AwaitsSafeValues(topic, now)) return;
  budget_used_until_ = std::max(budget_used_until_, now) + kLineCost;
  const auto* missed = std::get_if<event::Missed>(&topic.latest);
  const bool persists = missed != nullptr && topic.quiet_until + topic.pause > now;
  topic.pause = persists ? std::min(4 * topic.pause, kLongestTopicPause) : kShortestTopicPause;
  topic.quiet_until = now + topic.pause;

  const std::int64_t count = std::exchange(topic.held, 0);
  if (missed != nullptr) {
    write_(true, fmt::format("{} of {}", count == 1 ? "a miss" : fmt::format("{} misses", count),
                             Describe(plan_, *missed)));
    return;
  }
  const auto& notice = std::get<event::Notice>(topic.latest);
  const std::string text = notice.kind == event::Notice::Kind::kOutputsSafe
                               ? DescribeSafeOutputs(plan_.actors[notice.subject])
                               : DescribeNotice(plan_, notice);
  write_(IsWarning(notice), text + (count == 1 ? "" : fmt::format(" (the last of {} such notices)", count)));
}

}  // namespace takt
