#include "gateway/view/verdict.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/report/summary.h"
#include "gateway/view/device_health.h"
#include "lib/rpc/messages.h"
#include "lib/rpc/names.h"
#include "takt/v1/api.pb.h"

namespace takt::gateway {
namespace {

using Blame = Verdict::Blame;

class Referee {
 public:
  Referee(const SystemView& view, GatewayTime now) : view_(view), plan_(view.plan()), now_(now) {}

  std::optional<Blame> OfTransaction(Index transaction) const {
    const TransactionPlan& plan = plan_.transactions[transaction];
    for (const Index member : plan.members) {
      if (std::optional<Blame> absent = OfAbsence(plan_.tasks[member].actor)) return absent;
    }
    for (const Index member : plan.members) {
      if (std::optional<Blame> failing = OfFailingOutputs(plan_.tasks[member].actor)) return failing;
    }
    return OfInstances(transaction);
  }

  std::optional<Blame> OfActor(Index actor) const { return OfAllCopies(actor, &Referee::OfCopy); }

 private:
  std::optional<Blame> OfInstances(Index transaction) const {
    const TransactionPlan& plan = plan_.transactions[transaction];
    const LoopHistory& loop = view_.loops()[transaction];
    const bool missing = loop.last_miss() && Recent(loop.last_miss()->at, plan.period);
    for (const Index member : plan.members) {
      const auto judge = missing ? &Referee::OfLateInputs : &Referee::OfLateLatchedInputs;
      if (std::optional<Blame> late = OfAllCopies(plan_.tasks[member].actor, judge)) return late;
    }
    if (!missing) {
      for (const Index member : plan.members) {
        if (std::optional<Blame> safe = OfSafeOutputs(plan_.tasks[member].actor)) return safe;
      }
      return OfSilence(plan, loop);
    }
    if (loop.last_miss()->waterfall) return OfWaterfall(*loop.last_miss()->waterfall);
    for (const Index member : plan.members) {
      if (std::optional<Blame> blame = OfActor(plan_.tasks[member].actor)) return blame;
    }
    return Blame{"a member was stopped, or still starting up"};
  }

  // One replica is enough.
  std::optional<Blame> OfAllCopies(Index actor, std::optional<Blame> (Referee::*judge)(Index) const) const {
    Index blamed = actor;
    for (const Index copy : plan_.actors[actor].replicas) {
      if (!(this->*judge)(copy)) return std::nullopt;
      if (view_.nodes()[plan_.actors[copy].node].up) blamed = copy;
    }
    return (this->*judge)(blamed);
  }

  std::optional<Blame> OfCopy(Index actor) const {
    if (std::optional<Blame> absent = OfAbsentCopy(actor)) return absent;
    if (std::optional<Blame> failing = OfFailingOutputs(actor)) return failing;
    if (std::optional<Blame> late = OfLateLatchedInputs(actor)) return late;
    const std::optional<SystemView::ActorMiss>& last = view_.LastMiss(actor);
    if (!last || !Recent(last->at, plan_.tasks[last->missed.task].period)) return OfSafeOutputs(actor);
    return OfMiss(last->missed);
  }

  // An output that is seldom written can fail without a miss. An input is to blame only through its misses.
  std::optional<Blame> OfFailingOutputs(Index actor) const {
    const Index node = plan_.actors[actor].node;
    for (const Index channel : plan_.actors[actor].channels) {
      const v1::DeviceStatus::Channel* reported = ReportedChannel(plan_, view_.nodes()[node], channel);
      if (reported == nullptr || !reported->failing()) continue;
      const std::string& device = plan_.devices[plan_.channels[channel].device].name;
      return Blame{fmt::format("node {}: {}", NodeName(node), DescribeFailure(device, *reported)), node};
    }
    return std::nullopt;
  }

  // With the channel's problem, if a device is the cause.
  std::string Explain(const event::Missed& miss) const {
    std::string text = Describe(plan_, miss);
    if (miss.cause != MissCause::kDevice || miss.culprit == kNoIndex) return text;
    const v1::DeviceStatus::Channel* reported =
        ReportedChannel(plan_, view_.nodes()[plan_.NodeOf(miss.task)], miss.culprit);
    if (reported != nullptr && !reported->problem().empty()) text += ": " + reported->problem();
    return text;
  }

  // After a lost write that came only once, or while a block has not resumed, there are no further misses.
  std::optional<Blame> OfSafeOutputs(Index actor) const {
    const ActorPlan& plan = plan_.actors[actor];
    const NodeView& node = view_.nodes()[plan.node];
    if (!node.up) return std::nullopt;
    for (const v1::ActorStatus& status : node.status->actors()) {
      if (status.name() != plan.name || !status.outputs_safe()) continue;
      return Blame{fmt::format("actor {} on node {} has not written its outputs since they went safe",
                               plan.name, node.name),
                   plan.node};
    }
    return std::nullopt;
  }

  // A miss counts against a loop for five seconds, or for as long as it takes a slow one to do better.
  bool Recent(GatewayTime at, Duration period) const {
    return now_ - at < std::chrono::seconds(5) + 2 * period;
  }
  const std::string& NodeName(Index node) const { return plan_.nodes[node].name; }

  std::optional<Blame> OfAbsence(Index actor) const { return OfAllCopies(actor, &Referee::OfAbsentCopy); }

  std::optional<Blame> OfAbsentCopy(Index actor) const {
    const ActorPlan& plan = plan_.actors[actor];
    const NodeView& node = view_.nodes()[plan.node];
    if (!node.up) return Blame{fmt::format("node {} is down: {}", node.name, node.problem), plan.node};
    if (node.status->plan_fingerprint() != fingerprint_)
      return Blame{fmt::format("node {}: {}", node.name, node.problem), plan.node};
    for (const v1::ActorStatus& status : node.status->actors()) {
      if (status.name() == plan.name && !status.running())
        return Blame{fmt::format("actor {} on node {} is stopped", plan.name, node.name), plan.node};
    }
    return std::nullopt;
  }

  // Values that are stale when they arrive are at fault even if their reader tests stale(), and misses
  // nothing. A chained input is bound by its transaction's deadline instead, so it only explains a miss.
  std::optional<Blame> OfLateLatchedInputs(Index actor) const { return OfStaleArrivals(actor, false); }
  std::optional<Blame> OfLateInputs(Index actor) const { return OfStaleArrivals(actor, true); }

  std::optional<Blame> OfStaleArrivals(Index actor, bool also_chained) const {
    const Index node = plan_.actors[actor].node;
    for (const Index task : plan_.actors[actor].tasks) {
      for (const SignalInput& input : plan_.tasks[task].signal_inputs) {
        const std::optional<LateValues::Finding> late = view_.late_values().Find(input.signal, node);
        if (!late || !late->stale_on_arrival || (input.chained && !also_chained)) continue;
        const SignalPlan& signal = plan_.signals[input.signal];
        if (Recent(late->at, plan_.tasks[signal.producers.front()].period) && view_.nodes()[late->sender].up)
          return OfLateness(signal, node, *late);
      }
    }
    return std::nullopt;
  }

  Blame OfLateness(const SignalPlan& signal, Index receiver, const LateValues::Finding& late) const {
    const std::string allowed = FormatDuration(signal.max_age.value_or(Duration{}));
    if (2 * late.clock_behind > late.transit) {
      return {fmt::format("the clock of node {} seems {} behind that of {}, so signal '{}' is older than its "
                          "max_age of {}",
                          NodeName(late.sender), RoundedDuration(late.clock_behind), NodeName(receiver),
                          signal.name, allowed),
              late.sender};
    }
    return OfLink(late.sender, receiver,
                  fmt::format("takes {} to deliver signal '{}', whose max_age is {}",
                              RoundedDuration(late.transit), signal.name, allowed));
  }

  // A node does not use frames from its future, so to its actors a clock that is behind looks like silence.
  std::optional<Blame> OfFramesFromTheFuture(Index node, std::string_view sender) const {
    const v1::PeerStatus* peer = PeerOf(view_.nodes()[node], sender);
    if (plan_.unsynchronised || peer == nullptr || !peer->skewed() || peer->transit_ns() >= 0)
      return std::nullopt;
    return Blame{fmt::format("the clock of node {} is {} behind that of {}, whose frames it cannot use",
                             NodeName(node), RoundedDuration(Duration{-peer->transit_ns()}), sender),
                 node};
  }

  // No miss is no good news unless instances end. A mode may rightly keep them from it.
  std::optional<Blame> OfSilence(const TransactionPlan& plan, const LoopHistory& loop) const {
    const bool gated =
        std::ranges::any_of(plan.members, [&](Index task) { return plan_.tasks[task].gate.has_value(); });
    if (gated || (loop.last_end() && Recent(*loop.last_end(), plan.period))) return std::nullopt;
    return Blame{loop.last_end() ? "its instances have ceased" : "no instance has ended yet"};
  }

  Blame OfWaterfall(const Waterfall& path) const {
    const event::Missed& miss = *path.miss;
    if (miss.cause != MissCause::kChain && miss.cause != MissCause::kOverrun) return OfMiss(miss);
    const Stage& last = path.stages.back();
    if (last.kind == Stage::Kind::kHop && last.unfinished) {
      return OfLink(last.sender, plan_.NodeOf(last.task),
                    fmt::format("did not deliver signal '{}'", plan_.signals[last.signal].name));
    }
    const Stage& longest = *std::ranges::max_element(path.stages, {}, &Stage::length);
    const TaskPlan& task = plan_.tasks[longest.task];
    const std::string took =
        fmt::format("{}{} of the {} allowed", longest.unfinished ? "over " : "",
                    RoundedDuration(longest.length()), RoundedDuration(task.expiry.value_or(task.period)));
    const Index node = plan_.NodeOf(longest.task);
    if (longest.kind == Stage::Kind::kHop) return OfLink(longest.sender, node, "took " + took);
    if (longest.kind == Stage::Kind::kBody)
      return {fmt::format("node {}: {} took {}", NodeName(node), task.name, took), node};
    return {fmt::format("node {} kept {} waiting for {}", NodeName(node), task.name, took), node};
  }

  Blame OfMiss(const event::Missed& miss) const {
    const Index node = plan_.NodeOf(miss.task);
    if (miss.cause == MissCause::kSync) {
      return OfFramesFromTheFuture(node, "sync-master")
          .value_or(Blame{fmt::format("node {} hears no sync master", NodeName(node)), node});
    }
    if ((miss.cause == MissCause::kStale || miss.cause == MissCause::kJoining) && miss.culprit != kNoIndex &&
        !plan_.signals[miss.culprit].producers.empty()) {
      const SignalPlan& signal = plan_.signals[miss.culprit];
      const Index producer = plan_.tasks[signal.producers.front()].actor;
      if (std::optional<Blame> absent = OfAbsence(producer)) {
        absent->cause = fmt::format("signal '{}' is stale, because {}", signal.name, absent->cause);
        return *absent;
      }
      const std::optional<LateValues::Finding> late = view_.late_values().Find(miss.culprit, node);
      // The misses go on a little longer than the late values, and must not be blamed on something else then.
      if (late && Recent(late->at + LateValues::kPersistence, plan_.tasks[miss.task].period))
        return OfLateness(signal, node, *late);
      const Index sender = plan_.actors[producer].node;
      const std::optional<SystemView::ActorMiss>& upstream = view_.LastMiss(producer);
      if (upstream && Recent(upstream->at, plan_.tasks[upstream->missed.task].period)) {
        return {fmt::format("signal '{}' is stale, because of misses of {}", signal.name,
                            Explain(upstream->missed)),
                sender};
      }
      if (sender != node) return OfLink(sender, node, fmt::format("let signal '{}' go stale", signal.name));
    }
    const std::string& clock = view_.nodes()[node].problem;
    const bool of_clock = miss.cause == MissCause::kClock && !clock.empty();
    return {fmt::format("node {}: {}", NodeName(node), of_clock ? clock : Explain(miss)), node};
  }

  Blame OfLink(Index from, Index to, const std::string& what) const {
    if (std::optional<Blame> clock = OfFramesFromTheFuture(to, NodeName(from))) return *clock;
    std::string cause = fmt::format("link {} → {} {}", NodeName(from), NodeName(to), what);
    const auto& status = view_.nodes()[from].status;
    if (status && status->injection().method() != v1::Injection::NONE) {
      cause += fmt::format(" (injected on {}: {})", NodeName(from),
                           DescribeImpairment(FromMessage(status->injection().impairment())));
    }
    return {cause, from, to};
  }

  const SystemView& view_;
  const Plan& plan_;
  GatewayTime now_;
  std::uint64_t fingerprint_ = PlanFingerprint(plan_);
};

}  // namespace

std::vector<Verdict> Judge(const SystemView& view, GatewayTime now) {
  const Plan& plan = view.plan();
  const Referee referee(view, now);
  std::vector<Verdict> verdicts;
  for (Index transaction = 0; transaction < plan.transactions.size(); ++transaction) {
    verdicts.push_back(
        {plan.transactions[transaction].name, transaction, referee.OfTransaction(transaction)});
  }
  for (Index actor = 0; actor < plan.actors.size(); ++actor) {
    if (plan.tasks[plan.actors[actor].tasks.front()].transaction != kNoIndex) continue;
    if (CopiesOf(plan, actor).front() != actor) continue;
    verdicts.push_back({plan.actors[actor].name, kNoIndex, referee.OfActor(actor)});
  }
  return verdicts;
}

}  // namespace takt::gateway
