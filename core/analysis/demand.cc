#include "core/analysis/demand.h"

#include <algorithm>

namespace takt {
namespace {

constexpr double kFullyUsed = 1 + 1e-12;

Duration CappedWork(std::int64_t jobs, Duration cost) {
  return cost > Duration::zero() && jobs > kUnbounded / cost ? kUnbounded : jobs * cost;
}

Duration CappedSum(Duration a, Duration b) { return std::min(a + b, kUnbounded); }

// The first job of `stream` comes `delay` into the window.
Duration WorkOf(const Stream& stream, Duration delay, Duration window, Duration due) {
  if (window + stream.jitter <= delay) return Duration::zero();
  const std::int64_t ready = stream.JobsIn(window - delay);
  return CappedWork(due == kUnbounded ? ready : std::min(ready, stream.JobsDueBy(due - delay)), stream.cost);
}

Duration PhaseAfter(const Stream& step, const Stream& first) {
  return (step.phase - first.phase + step.period) % step.period;
}

// The least w >= from with w >= work(w). Work that is ready at the very start counts even if w is zero.
template <typename Work>
Duration BusyUntil(Duration from, std::size_t terms, Effort& effort, Work work) {
  for (Duration window = from; window < kUnbounded && effort.Spend(terms + 1);) {
    const Duration needed = work(std::max(window, Duration{1}));
    if (needed <= window) return window;
    window = needed;
  }
  return kUnbounded;
}

}  // namespace

std::int64_t Stream::JobsIn(Duration window) const {
  return (window + jitter + period - Duration{1}) / period;
}

std::int64_t Stream::JobsDueBy(Duration instant) const {
  return instant < first_deadline ? 0 : 1 + (instant - deadline + jitter) / period;
}

void Demand::Add(const Stream& stream, Index sequence) {
  if (stream.period != kUnbounded) utilisation_ += Seconds(stream.cost) / Seconds(stream.period);
  if (stream.jitter >= kUnbounded && stream.cost > Duration::zero()) utilisation_ += 2;
  if (sequence != kNoIndex) {
    std::vector<Stream>& steps = sequences_[sequence];
    size_ += 2 * steps.size() + 1;
    steps.push_back(stream);
    return;
  }
  const auto [entry, added] =
      alike_.try_emplace({stream.period, stream.jitter, stream.deadline, stream.first_deadline}, stream);
  if (added) {
    ++size_;
  } else {
    entry->second.cost = CappedSum(entry->second.cost, stream.cost);
  }
}

Duration Demand::Within(Duration window, Duration due) const {
  Duration total{};
  for (const auto& entry : alike_)
    total = CappedSum(total, WorkOf(entry.second, Duration::zero(), window, due));
  for (const auto& [sequence, steps] : sequences_) {
    Duration most{};
    for (const Stream& first : steps) {
      Duration work{};
      for (const Stream& step : steps)
        work = CappedSum(work, WorkOf(step, PhaseAfter(step, first), window, due));
      most = std::max(most, work);
    }
    total = CappedSum(total, most);
  }
  return total;
}

std::vector<Duration> Demand::Deadlines(Duration limit, Effort& effort) const {
  std::vector<Duration> deadlines;
  const auto add = [&](const Stream& stream, Duration delay) {
    const Duration first = delay + stream.first_deadline;
    deadlines.push_back(first);
    // Only jobs that are ready within the limit matter.
    for (Duration ready = delay - stream.jitter + stream.period;
         ready < limit && stream.cost > Duration::zero() && effort.Spend(100); ready += stream.period) {
      if (ready + stream.deadline > first) deadlines.push_back(ready + stream.deadline);
    }
  };
  for (const auto& entry : alike_) add(entry.second, Duration::zero());
  for (const auto& [sequence, steps] : sequences_) {
    for (const Stream& first : steps) {
      for (const Stream& step : steps) add(step, PhaseAfter(step, first));
    }
  }
  std::ranges::sort(deadlines);
  deadlines.erase(std::unique(deadlines.begin(), deadlines.end()), deadlines.end());
  return deadlines;
}

// Job n of a busy period ends at the least w with w = L + n C + (n - 1) A + I(w), where L is the work of the
// alternating tasks that the period began with, A all of theirs, and I the others'.
Response FixedPriorityResponse(const Contender& contender, const Demand& level, const Demand& related,
                               Effort& effort) {
  const Stream& own = contender.own;
  if (level.utilisation() > kFullyUsed || own.jitter >= kUnbounded) return {};
  const auto lasts = [&](Duration from, Duration base) {
    return BusyUntil(std::max(from, base), level.size() + related.size(), effort, [&](Duration window) {
      const Duration all = level.Within(window);
      return all == kUnbounded ? all : base + all - related.Within(window);
    });
  };
  Response worst{Duration::zero()};
  for (std::size_t i = 0; i <= contender.leads.size(); ++i) {
    const Contender::Lead lead = i == 0 ? Contender::Lead{} : contender.leads[i - 1];
    Duration busy{};
    for (std::int64_t job = 1; job == 1 || busy - lead.time + own.jitter > (job - 1) * own.period; ++job) {
      const Duration turns = lead.cost + CappedWork(job, own.cost + contender.alternating);
      const Duration ends = lasts(busy, turns - contender.alternating);
      busy = lasts(ends, turns);
      if (busy >= kUnbounded) return {};
      const Duration later = std::max((job - 1) * own.period - contender.arrival_jitter, Duration::zero());
      const Duration time = own.jitter - contender.arrival_jitter + ends - lead.time - later;
      if (time > worst.time) worst = {time, job == 1};
      if (own.period == kUnbounded) break;
    }
  }
  return worst;
}

EdfLateness::EdfLateness(const Demand& demand, Effort& effort) {
  if (demand.utilisation() > kFullyUsed) return;
  const Duration longest =
      BusyUntil({}, demand.size(), effort, [&](Duration window) { return demand.Within(window); });
  if (longest >= kUnbounded) return;
  Duration busy{};
  for (const Duration due : demand.Deadlines(longest, effort)) {
    busy =
        BusyUntil(busy, demand.size(), effort, [&](Duration window) { return demand.Within(window, due); });
    lateness_.emplace_back(due, busy - due);
  }
  if (effort.exhausted()) lateness_.clear();
  for (std::size_t i = lateness_.size(); i > 1; --i)
    lateness_[i - 2].second = std::max(lateness_[i - 2].second, lateness_[i - 1].second);
}

Duration EdfLateness::ResponseOf(const Stream& stream) const {
  const auto first =
      std::ranges::lower_bound(lateness_, stream.first_deadline, {}, &std::pair<Duration, Duration>::first);
  return first == lateness_.end() || stream.jitter >= kUnbounded ? kUnbounded
                                                                 : stream.deadline + first->second;
}

}  // namespace takt
