#include "gateway/view/property_watch.h"

#include <algorithm>
#include <utility>

#include "lib/rpc/names.h"

namespace takt::gateway {
namespace {

// For nodes whose clocks are far apart.
constexpr std::size_t kMostWaitingEvents = 100'000;

std::vector<Index> NodesThatTell(const Plan& plan, const Watched& watched) {
  if (watched.source == Watched::Source::kChannel)
    return {plan.devices[plan.channels[watched.subject].device].node};
  if (watched.source == Watched::Source::kBlock) return {plan.actors[watched.subject].node};
  if (watched.source == Watched::Source::kActorMissed) {
    std::vector<Index> nodes = CopiesOf(plan, watched.subject);
    for (Index& actor : nodes) actor = plan.actors[actor].node;
    return nodes;
  }
  std::vector<Index> nodes = watched.source == Watched::Source::kTransactionMissed
                                 ? plan.transactions[watched.subject].members
                                 : plan.signals[watched.subject].producers;
  if (watched.source == Watched::Source::kTransactionMissed)
    std::erase_if(nodes, [&](Index task) { return !plan.actors[plan.tasks[task].actor].replicas.empty(); });
  for (Index& task : nodes) task = plan.NodeOf(task);
  return nodes;
}

bool IsOfReplicatedSignal(const Plan& plan, const Watched& watched) {
  const bool of_signal =
      watched.source == Watched::Source::kVariable || watched.source >= Watched::Source::kFresh;
  return of_signal && plan.signals[watched.subject].replicated;
}

// A gateway may join a run at any time, and never sees its end.
bool CanBeViolatedLive(const Property& property) {
  if (property.kind == Property::Kind::kLtl) return property.formula.IsGlobal();
  return property.kind != Property::Kind::kLeadsTo || property.within;
}

}  // namespace

PropertyWatch::PropertyWatch(const Plan& plan, const Property& property)
    : plan_(plan),
      monitor_(plan, property),
      decidable_(CanBeViolatedLive(property)),
      known_(property.watched.size()) {
  for (const Watched& watched : property.watched) {
    for (const Index node : sources_.emplace_back(NodesThatTell(plan, watched))) heard_[node] = kLongAgo;
  }
}

bool PropertyWatch::Judging() const {
  return decidable_ && !heard_.empty() && std::ranges::count(known_, false) == 0 && HearsEnough();
}

bool PropertyWatch::HearsEnough() const {
  const auto heard = [this](Index node) { return heard_.at(node) != kLongAgo; };
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    const bool one_will_do = IsOfReplicatedSignal(plan_, monitor_.property().watched[i]);
    if (one_will_do ? std::ranges::none_of(sources_[i], heard) : !std::ranges::all_of(sources_[i], heard))
      return false;
  }
  return true;
}

void PropertyWatch::Take(Index node, Instant now, std::span<const Event> events, Continuity continuity) {
  if (!decidable_ || !heard_.contains(node)) return;
  if (continuity != Continuity::kUnbroken || waiting_.size() > kMostWaitingEvents)
    Forget(node, continuity == Continuity::kFromStart);
  heard_[node] = now;
  for (const Event& event : events) {
    const auto told = [&](const Watched& watched) { return monitor_.Tells(event, watched); };
    if (std::ranges::any_of(monitor_.property().watched, told)) waiting_.emplace(InstantOf(event), event);
  }
  Advance();
}

void PropertyWatch::Lose(Index node) {
  if (heard_.contains(node) && heard_[node] != kLongAgo) Forget(node, false);
}

void PropertyWatch::Forget(Index node, bool back_to_initial) {
  if (!heard_.contains(node)) return;
  heard_[node] = judged_ = kLongAgo;
  for (const auto& [at, event] : std::exchange(waiting_, {})) Apply(event);
  monitor_.Restart();
  const Property& property = monitor_.property();
  for (std::size_t i = 0; i < known_.size(); ++i) {
    const Watched& watched = property.watched[i];
    if (std::ranges::count(sources_[i], node) == 0) continue;
    const bool has_initial =
        watched.source == Watched::Source::kVariable ||
        (watched.source == Watched::Source::kChannel && plan_.channels[watched.subject].output);
    known_[i] =
        watched.momentary() || (back_to_initial && has_initial && !IsOfReplicatedSignal(plan_, watched));
    if (known_[i]) monitor_.Set(watched, property.memory[watched.symbol.slot]);
  }
}

void PropertyWatch::Apply(const Event& event) {
  monitor_.Observe(event);
  for (std::size_t i = 0; i < known_.size(); ++i)
    known_[i] = known_[i] || monitor_.Tells(event, monitor_.property().watched[i]);
}

void PropertyWatch::Advance() {
  if (!HearsEnough()) return;
  Instant settled = kNever;
  for (const auto& [node, heard] : heard_) {
    if (heard != kLongAgo) settled = std::min(settled, heard - kPatience);
  }
  while (judged_ < settled) {
    // An event that a stall has held up counts as of now.
    const Instant now =
        waiting_.empty() ? settled : std::clamp(waiting_.begin()->first, judged_ + Duration{1}, settled);
    monitor_.Pass(now);
    if (monitor_.violation()) {
      ++violations_;
      monitor_.Restart();
    }
    for (; !waiting_.empty() && waiting_.begin()->first <= now; waiting_.erase(waiting_.begin()))
      Apply(waiting_.begin()->second);
    Judge(judged_ = now);
  }
}

// A condition that stays wrong is one violation.
void PropertyWatch::Judge(Instant now) {
  const bool judging = Judging() && now >= kOrigin;
  if (judging) monitor_.Judge(now);
  const bool broken = static_cast<bool>(monitor_.violation());
  if (broken && !broken_) ++violations_;
  broken_ = broken;
  if (broken || !judging) monitor_.Restart();
}

}  // namespace takt::gateway
