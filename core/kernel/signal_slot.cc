#include "core/kernel/signal_slot.h"

#include <algorithm>

namespace takt {
namespace {

std::uint64_t BitOfVariable(std::size_t variable) {
  return std::uint64_t{1} << std::min<std::size_t>(variable, 63);
}

void NameVersion(StateNamer& name, SignalSlot::Version& version) {
  auto& [stamp, rank, own, partial] = version;
  auto& [instance, released, birth, updated, effect, ran_on] = stamp;
  name("version.instance", instance);
  name("version.released", released);
  name("version.birth", birth);
  name("version.updated", updated);
  name("version.effect", effect);
  name("version.ran_on", ran_on);
  name("version.rank_instant", rank.instant);
  name("version.rank_instance", rank.instance);
  name("version.own", own);
  name("version.partial", partial);
}

}  // namespace

SignalSlot::SignalSlot(Arena& arena, const Plan& plan, Index signal)
    : plan_(plan.signals[signal]),
      state_(arena.One<State>()),
      values_(arena.Take<Value>(plan_.variables.size())),
      waiting_(arena, plan_.queue, plan_.variables.size()),
      recent_(arena.Take<Rank>(plan_.scheduled ? 2 * std::size_t{plan_.queue} : 0)) {
  if (plan_.transaction != kNoIndex && plan.transactions[plan_.transaction].on_arrival) {
    on_arrival_ = &plan.transactions[plan_.transaction];
  }
  std::ranges::transform(plan_.variables, values_.begin(), &Variable::initial);
}

void SignalSlot::Start(Instant now) {
  const Instant start = std::max(now, kOrigin);
  state_.took_effect = start + plan_.transit;
  // The initial value is the true one only for a node that was there at the origin.
  state_.current.stamp = {-1, kLongAgo, start, start, now <= kOrigin ? kOrigin : kLongAgo};
  if (now > kOrigin) state_.current.stamp.ran_on = ~std::uint32_t{0};
}

// Actors that read each other could never begin, so for them the initial value has a period before it is
// stale.
void SignalSlot::AwaitProducer(const Plan& plan, Instant now) {
  if (now <= kOrigin || !plan_.max_age) return;
  state_.awaited_until = now + plan_.transit + *plan_.max_age;
  if (!plan_.in_cycle) return;
  const TaskPlan& producer = plan.tasks[plan_.producers.front()];
  const Duration turn = producer.period + producer.deadline.value_or(producer.period);
  state_.awaited_until = now + std::min(turn, *plan_.max_age - producer.period);
}

bool SignalSlot::ReadsNewVariable(const SignalInput& input) const {
  for (std::size_t v = 0; v < input.variable_slots.size() && state_.current.partial; ++v) {
    if (input.variable_slots[v] != kNoIndex && (state_.new_variables & BitOfVariable(v)) != 0) return true;
  }
  return false;
}

void SignalSlot::ClockStepped(Instant now, Duration by) {
  if (by < Duration::zero()) {
    state_.took_effect = state_.awaited_until = kLongAgo;
    state_.current.stamp.effect = kLongAgo;
    if (on_arrival_ == nullptr) state_.current.rank = std::min(state_.current.rank, Rank{now, 0});
  }
  if (by < Duration::zero() || plan_.scheduled) waiting_.Clear();
}

void SignalSlot::Succeed(const SignalSlot& before, std::span<const std::pair<Index, Index>> variables) {
  const auto take = [&](std::span<const Value> values) {
    for (const auto& [to, from] : variables) values_[to] = values[from];
  };
  std::uint64_t added = 0;
  auto kept = variables.begin();
  for (Index v = 0; v < values_.size(); ++v) {
    if (kept != variables.end() && kept->first == v) {
      ++kept;
    } else {
      added |= BitOfVariable(v);
    }
  }
  const auto ranked = [&](Version version) {
    version.partial = version.partial || added != 0;
    if (version.rank != Rank{}) version.rank = RankOf(version.stamp);
    return version;
  };
  const std::span<const Version> waiting = before.waiting_.heads();
  for (std::size_t at = 0; at < waiting.size() && !waiting_.full(); ++at) {
    take(before.waiting_.row(at));
    waiting_.Insert(ranked(waiting[at]), values_);
  }
  take(before.values_);
  state_ = before.state_;
  state_.new_variables = before.state_.current.partial ? ~std::uint64_t{0} : added;
  state_.current = ranked(state_.current);
  // Instances of another period are numbered otherwise.
  if (on_arrival_ != nullptr &&
      (before.on_arrival_ == nullptr || before.on_arrival_->period != on_arrival_->period))
    ForgetOrder();
  std::ranges::copy(before.recent_.first(std::min(before.recent_.size(), recent_.size())), recent_.begin());
}

SignalSlot::Rank SignalSlot::RankOf(const SignalStamp& stamp) const {
  if (on_arrival_ != nullptr) return {kOrigin, stamp.instance};
  return {stamp.immediate() || plan_.scheduled ? stamp.released : stamp.effect, stamp.instance};
}

bool SignalSlot::IsNew(const Rank& rank) const {
  if (plan_.scheduled) return std::ranges::find(recent_, rank) == recent_.end();
  const std::span<const Version> waiting = waiting_.heads();
  return Supersedes(rank) && std::ranges::find(waiting, rank, &Version::rank) == waiting.end();
}

void SignalSlot::Remember(const Rank& rank) { recent_[state_.remembered++ % recent_.size()] = rank; }

void SignalSlot::Apply(const Version& version, std::span<const Value> values, Instant at) {
  state_.current = version;
  state_.took_effect = std::min(at, version.stamp.immediate() ? version.stamp.updated : version.stamp.effect);
  state_.applied = at;
  ++state_.changes;
  std::ranges::copy(values, values_.begin());
}

bool SignalSlot::BelongsTo(const SignalStamp& stamp, std::int64_t instance, Instant start) const {
  return stamp.instance == instance && (on_arrival_ != nullptr || stamp.released == start);
}

std::optional<SignalSlot::Found> SignalSlot::FindInstance(std::int64_t instance, Instant start) const {
  const std::span<const Version> waiting = waiting_.heads();
  for (std::size_t at = 0; at < waiting.size(); ++at) {
    if (BelongsTo(waiting[at].stamp, instance, start)) return Found{waiting[at].stamp, waiting_.row(at)};
  }
  if (BelongsTo(stamp(), instance, start)) return Found{stamp(), values_};
  return std::nullopt;
}

void SignalSlot::ForgetThePast(Instant now) {
  if (state_.applied != now && !plan_.note) state_.applied = kLongAgo;
  state_.changes = std::min<std::int64_t>(state_.changes, 1);
  if (!plan_.max_age) state_.took_effect = {};
  waiting_.ClearUnused();
}

void SignalSlot::Name(StateNamer& name) {
  auto& [current, took_effect, applied, awaited_until, new_variables, changes, remembered] = state_;
  NameVersion(name, current);
  name("signal.took_effect", took_effect);
  name("signal.applied", applied);
  name("signal.awaited_until", awaited_until);
  name("signal.new_variables", new_variables);
  name("signal.changes", changes);
  name("signal.remembered", remembered);
  name.Values("signal.values", values_);
  waiting_.Name(name, "signal.waiting", NameVersion);
  for (Rank& rank : recent_.first(name.Count("signal.recent", recent_.size(), recent_.size()))) {
    auto& [instant, instance] = rank;
    name("recent.instant", instant);
    name("recent.instance", instance);
  }
}

}  // namespace takt
