#include "core/report/notice_text.h"

#include <fmt/core.h>

namespace takt {

std::string DescribeNotice(const Plan& plan, const event::Notice& notice) {
  using Kind = event::Notice::Kind;
  const Index subject = notice.subject;
  switch (notice.kind) {
    case Kind::kClockStepped:
      return fmt::format("the clock stepped by {}", RoundedDuration(notice.amount.time()));
    case Kind::kSyncHeard:
      return fmt::format("{}: the sync master is heard", plan.transactions[subject].name);
    case Kind::kSyncHoldover:
      return fmt::format("{}: no sync master is heard; carrying on for up to {}",
                         plan.transactions[subject].name, FormatDuration(plan.holdover));
    case Kind::kSyncLost:
      return fmt::format("{}: no sync master is heard, so its instances are missed",
                         plan.transactions[subject].name);
    case Kind::kActorStopped:
      return fmt::format("{} stopped", plan.actors[subject].name);
    case Kind::kActorStarted:
      return fmt::format("{} started", plan.actors[subject].name);
    case Kind::kOutputsSafe:
      return fmt::format("{}: safe values are sent to its outputs", plan.actors[subject].name);
    case Kind::kOutputsRestored:
      return fmt::format("{}: {}", plan.actors[subject].name,
                         notice.amount.boolean() ? "its mode has ended" : "its outputs are driven again");
    case Kind::kParameterChanged: {
      const Parameter& parameter = plan.actors[subject].memory.parameters[notice.detail];
      return fmt::format("{}.{} is now {}", plan.actors[subject].name, parameter.name,
                         LiteralOf(parameter.type, notice.amount));
    }
    case Kind::kFromTheFuture:
      return fmt::format("signal '{}' came from {} in the future and was dropped; are the clocks in sync?",
                         plan.signals[subject].name, RoundedDuration(notice.amount.time()));
    case Kind::kReplicasDisagree:
      return fmt::format("the replicas of '{}' disagree about signal '{}'; the first copy is used",
                         plan.actors[plan.tasks[plan.signals[subject].producers.front()].actor].name,
                         plan.signals[subject].name);
    case Kind::kStateTaken:
      return fmt::format("{} took the state of its replica on node '{}'", plan.actors[subject].name,
                         plan.nodes[plan.actors[notice.detail].node].name);
    case Kind::kSignalQueueFull:
      break;
  }
  return fmt::format("the queue of signal '{}' was full, and a value was dropped",
                     plan.signals[subject].name);
}

bool IsWarning(const event::Notice& notice) {
  using Kind = event::Notice::Kind;
  return notice.kind != Kind::kSyncHeard && notice.kind != Kind::kActorStarted &&
         notice.kind != Kind::kOutputsRestored && notice.kind != Kind::kParameterChanged &&
         notice.kind != Kind::kStateTaken;
}

}  // namespace takt
