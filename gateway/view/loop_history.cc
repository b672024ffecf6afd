#include "gateway/view/loop_history.h"

#include <algorithm>
#include <set>
#include <utility>

namespace takt::gateway {
namespace {

constexpr std::size_t kMostOpenInstances = 20'000;
constexpr std::size_t kTypicalOf = 51;
constexpr std::chrono::seconds kTypicalSpan{2};

std::optional<LoopFigures::Spread> SpreadOf(std::vector<Duration>& values) {
  if (values.empty()) return std::nullopt;
  std::ranges::sort(values);
  const auto percentile = [&](std::size_t p) { return values[(values.size() * p + 99) / 100 - 1]; };
  return LoopFigures::Spread{percentile(50), percentile(99), values.back(), percentile(95) - percentile(5)};
}

}  // namespace

LoopHistory::LoopHistory(const Plan& plan, Index transaction) : plan_(plan), transaction_(transaction) {
  const TransactionPlan& loop = plan.transactions[transaction];
  std::set<Index> nodes;
  for (const Index member : loop.members) {
    if (plan.tasks[member].terminal) nodes.insert(plan.NodeOf(member));
  }
  reporters_ = nodes.size();
  patience_ = loop.deadline.value_or(loop.period) + std::chrono::milliseconds(400);
  recent_span_ = std::min<Duration>(std::max<Duration>(kRecent, 2 * loop.period + patience_), kHistorySpan);
}

LoopHistory::Open& LoopHistory::OpenInstance(std::int64_t instance, GatewayTime start, GatewayTime now) {
  if (open_.size() >= kMostOpenInstances && !open_.contains(instance))
    Settle(open_.extract(open_.begin()).mapped(), now);
  return open_.try_emplace(instance, Open{start, now}).first->second;
}

InstanceTrace& LoopHistory::Trace(std::int64_t instance, GatewayTime start, GatewayTime now) {
  return OpenInstance(instance, start, now).trace;
}

void LoopHistory::AddEnd(const event::InstanceEnded& ended, GatewayTime start, GatewayTime now) {
  OpenInstance(ended.instance, start, now).ends.push_back(ended);
  last_end_ = std::max(last_end_.value_or(start), start);
}

void LoopHistory::AddOutput(Duration error, GatewayTime at, GatewayTime now) {
  SecondOf(at, now).output_errors.push_back(error);
}

LoopHistory::Second& LoopHistory::SecondOf(GatewayTime at, GatewayTime now) {
  Second& second = seconds_[std::chrono::floor<std::chrono::seconds>(std::min(at, now))];
  second.touched = now;
  second.changed = true;
  return second;
}

void LoopHistory::Settle(const Open& open, GatewayTime now) {
  const auto missed = std::ranges::find_if(open.ends, &event::InstanceEnded::missed);
  if (missed == open.ends.end() && open.ends.size() < reporters_) return;  // a node was not heard: no verdict
  Second& second = SecondOf(open.start, now);
  std::optional<Waterfall> waterfall = TraceWaterfall(plan_, transaction_, open.trace);
  if (missed != open.ends.end()) {
    second.figures.instances += missed->count;
    second.figures.misses += missed->count;
    second.figures.by_cause[static_cast<std::size_t>(missed->cause)] += missed->count;
    const GatewayTime last = open.start + (missed->count - 1) * plan_.transactions[transaction_].period;
    if (waterfall && !waterfall->miss) waterfall.reset();
    if (!last_miss_ || last >= last_miss_->at) last_miss_ = {last, missed->cause, std::move(waterfall)};
    return;
  }
  ++second.figures.instances;
  Duration latency = Duration::min();
  for (const event::InstanceEnded& end : open.ends) latency = std::max(latency, end.ended - end.start);
  second.latencies.push_back(latency);
  if (!waterfall) return;
  if (!second.slowest || waterfall->length() > second.slowest->length()) second.slowest = waterfall;
  latest_good_.emplace_back(open.start, std::move(*waterfall));
  while (latest_good_.size() > kTypicalOf || latest_good_.front().first < open.start - kTypicalSpan)
    latest_good_.pop_front();
}

void LoopHistory::Advance(GatewayTime now) {
  std::erase_if(open_, [&](const auto& entry) {
    if (now - entry.second.heard < patience_) return false;
    Settle(entry.second, now);
    return true;
  });
  seconds_.erase(seconds_.begin(),
                 seconds_.lower_bound(std::chrono::floor<std::chrono::seconds>(now - kHistorySpan)));
  for (auto& [start, second] : seconds_) {
    if (std::exchange(second.changed, false)) {
      second.figures.latency = SpreadOf(second.latencies);
      second.figures.output_error = SpreadOf(second.output_errors);
    } else if (now - second.touched > recent_span_) {
      second = {.figures = second.figures, .touched = second.touched};
    }
  }
  if (now - summed_ >= std::chrono::milliseconds(500)) SumRecent(now);
}

void LoopHistory::SumRecent(GatewayTime now) {
  summed_ = now;
  recent_ = {};
  std::vector<Duration> latencies;
  std::vector<Duration> output_errors;
  for (const auto& [start, second] : seconds_) {
    if (start < now - recent_span_) continue;
    recent_.instances += second.figures.instances;
    recent_.misses += second.figures.misses;
    for (std::size_t i = 0; i < recent_.by_cause.size(); ++i)
      recent_.by_cause[i] += second.figures.by_cause[i];
    latencies.insert(latencies.end(), second.latencies.begin(), second.latencies.end());
    output_errors.insert(output_errors.end(), second.output_errors.begin(), second.output_errors.end());
  }
  recent_.latency = SpreadOf(latencies);
  recent_.output_error = SpreadOf(output_errors);
}

const Waterfall* LoopHistory::Typical() const {
  if (latest_good_.empty() || !recent_.latency) return nullptr;
  std::vector<const Waterfall*> sorted;
  for (const auto& [start, waterfall] : latest_good_) sorted.push_back(&waterfall);
  std::ranges::sort(sorted, {}, &Waterfall::length);
  return sorted[(sorted.size() - 1) / 2];
}

const Waterfall* LoopHistory::Slowest(GatewayTime now) const {
  const Waterfall* slowest = nullptr;
  for (const auto& [start, second] : seconds_) {
    if (start < now - recent_span_ || !second.slowest) continue;
    if (slowest == nullptr || second.slowest->length() > slowest->length()) slowest = &*second.slowest;
  }
  return slowest;
}

}  // namespace takt::gateway
