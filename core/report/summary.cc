#include "core/report/summary.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <set>

#include "core/kernel/instance_tally.h"

namespace takt {
namespace {

void AddMisses(Summary::Misses& misses, MissCause cause, std::int64_t count) {
  misses.total += count;
  misses.by_cause[static_cast<std::size_t>(cause)] += count;
}

}  // namespace

void Distribution::Add(Duration value) {
  // Nine significant bits: the values that share a bucket differ by less than 1 in 256.
  const auto size = static_cast<std::uint64_t>(std::abs(value.count()));
  const int dropped = std::max(static_cast<int>(std::bit_width(size)) - 9, 0);
  const auto key = static_cast<std::int64_t>(size >> dropped << dropped);
  Bucket& bucket = buckets_[value.count() < 0 ? -key : key];
  ++bucket.count;
  bucket.greatest = std::max(bucket.greatest, value);
  ++count_;
}

std::optional<Duration> Distribution::Quantile(double share) const {
  auto rank = static_cast<std::int64_t>(std::ceil(share * static_cast<double>(count_)));
  for (const auto& [key, bucket] : buckets_) {
    rank -= bucket.count;
    if (rank <= 0) return bucket.greatest;
  }
  return std::nullopt;
}

Summary::Summary(const Plan& plan, Instant end)
    : plan_(plan), end_(end), transactions_(plan.transactions.size()), actors_(plan.actors.size()) {
  for (const TransactionPlan& transaction : plan.transactions) {
    std::set<Index> nodes;
    for (const Index member : transaction.members) {
      if (plan.tasks[member].terminal) nodes.insert(plan.NodeOf(member));
    }
    reporters_.push_back(nodes.size());
  }
}

void Summary::Add(const Event& event) {
  if (const auto* completed = std::get_if<event::Completed>(&event)) {
    if (completed->start < end_) ++actors_[plan_.tasks[completed->task].actor].releases;
  } else if (const auto* missed = std::get_if<event::Missed>(&event)) {
    if (missed->start >= end_) return;
    Actor& actor = actors_[plan_.tasks[missed->task].actor];
    actor.releases += missed->count;
    AddMisses(actor.misses, missed->cause, missed->count);
    if (!actor.first_miss) actor.first_miss = *missed;
  } else if (const auto* written = std::get_if<event::Written>(&event)) {
    if (written->task == kNoIndex || written->intended >= end_) return;
    const TaskPlan& task = plan_.tasks[written->task];
    actors_[task.actor].output_error.Add(written->actual - written->intended);
    if (task.transaction != kNoIndex)
      transactions_[task.transaction].output_error.Add(written->actual - written->intended);
  } else if (const auto* ended = std::get_if<event::InstanceEnded>(&event)) {
    if (ended->start < end_) AddInstance(*ended);
  } else if (const auto* arrived = std::get_if<event::Arrived>(&event)) {
    if (arrived->late && arrived->released < end_) ++late_frames_;
  } else if (const auto* notice = std::get_if<event::Notice>(&event)) {
    if (notice->kind == event::Notice::Kind::kReplicasDisagree) ++disagreements_;
  }
}

void Summary::AddInstance(const event::InstanceEnded& ended) {
  if (reporters_[ended.transaction] == 1) {
    Count(ended);
    return;
  }
  // A node that is gone never reports, and the instances that wait for it must not pile up.
  constexpr std::size_t kMostPartial = 20'000;
  event::InstanceEnded one = ended;
  one.count = 1;
  for (; one.instance < ended.instance + std::min<std::int64_t>(ended.count, kMostPartial); ++one.instance) {
    const auto [entry, added] = partial_.try_emplace({one.transaction, one.instance}, Partial{0, one});
    InstanceTally::Merge(entry->second.merged, one);
    if (++entry->second.reports < reporters_[one.transaction]) continue;
    Count(entry->second.merged);
    partial_.erase(entry);
  }
  while (partial_.size() > kMostPartial) GiveUp(partial_.lower_bound({ended.transaction, 0}));
}

void Summary::GiveUp(std::map<std::pair<Index, std::int64_t>, Partial>::iterator entry) {
  if (entry == partial_.end()) entry = partial_.begin();
  InstanceTally::Merge(entry->second.merged, {.missed = true, .cause = MissCause::kChain});
  Count(entry->second.merged);
  partial_.erase(entry);
}

void Summary::Count(const event::InstanceEnded& ended) {
  Transaction& transaction = transactions_[ended.transaction];
  transaction.instances += ended.count;
  if (ended.missed) {
    AddMisses(transaction.misses, ended.cause, ended.count);
  } else {
    transaction.latency.Add(ended.ended - ended.start);
  }
}

void Summary::Close() {
  while (!partial_.empty()) GiveUp(partial_.begin());
}

}  // namespace takt
