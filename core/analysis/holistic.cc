#include "core/analysis/holistic.h"

#include <algorithm>
#include <bitset>

#include "core/analysis/bus_slots.h"
#include "core/analysis/rates.h"

namespace takt {
namespace {

// In a longer transaction, members on one node are taken to preempt each other.
constexpr std::size_t kMostOrderedMembers = 256;

// The earlier members that `member` waits for.
std::vector<Index> Predecessors(const Plan& plan, Index member) {
  std::vector<Index> earlier;
  for (const SignalInput& input : plan.tasks[member].signal_inputs) {
    for (const Index producer : plan.signals[input.signal].producers) {
      if (input.chained && plan.tasks[producer].transaction == plan.tasks[member].transaction)
        earlier.push_back(producer);
    }
  }
  return earlier;
}

class Holistic {
 public:
  explicit Holistic(const Plan& plan) : plan_(plan), bounds_(plan.tasks.size()) {
    for (Index index = 0; index < plan.tasks.size(); ++index) Seed(index);
    for (const TransactionPlan& transaction : plan.transactions) FindAlternates(transaction);
  }

  Bounds Run() {
    // A chain settles one link in each pass, and feedback through shared nodes takes some more.
    constexpr std::size_t kMostPasses = 2000;
    bool changed = true;
    for (; changed && pass_ < kMostPasses && effort_.Spend(10 * bounds_.size()); ++pass_) {
      for (const NodePlan& node : plan_.nodes) BoundNode(plan_, node, bounds_, effort_);
      changed_ = false;
      for (const TransactionPlan& transaction : plan_.transactions) {
        for (const Index member : transaction.members) FollowChains(member);
      }
      for (Index index = 0; index < plan_.tasks.size(); ++index) FollowTriggers(index);
      changed = Changed();
    }
    return {std::move(bounds_), !changed && !effort_.exhausted()};
  }

 private:
  void Seed(Index index) {
    const TaskPlan& task = plan_.tasks[index];
    TaskBound& bound = bounds_[index];
    bound.ready = plan_.nodes[plan_.NodeOf(index)].wake_latency;
    if (RunsOnGrid(task) || task.min_interval) bound.period = task.min_interval.value_or(task.period);
    if (plan_.StartsOnArrival(task)) {
      bound.arrival_jitter = Skew(plan_, task);
      bound.known = plan_.bus.max_delay.has_value();
    }
    for (const Index step : plan_.actors[task.actor].tasks) {
      const Release other = plan_.tasks[step].release;
      if (step != index &&
          (other == task.release || other == Release::kStartup || task.release == Release::kStartup))
        bound.alternates.push_back(step);
    }
  }

  // Members of which one waits for the other, directly or not, never run at the same time.
  void FindAlternates(const TransactionPlan& transaction) {
    const std::vector<Index>& members = transaction.members;
    if (!transaction.deadline || transaction.on_arrival || members.size() > kMostOrderedMembers) return;
    std::vector<std::bitset<kMostOrderedMembers>> before(members.size());
    for (std::size_t i = 0; i < members.size(); ++i) {
      for (const Index earlier : Predecessors(plan_, members[i])) {
        const auto position = static_cast<std::size_t>(std::ranges::find(members, earlier) - members.begin());
        before[i] |= before[position];
        before[i].set(position);
      }
      for (std::size_t j = 0; j < i; ++j) {
        if (!before[i][j] || plan_.NodeOf(members[i]) != plan_.NodeOf(members[j])) continue;
        bounds_[members[i]].alternates.push_back(members[j]);
        bounds_[members[j]].alternates.push_back(members[i]);
      }
    }
  }

  // Clock offsets cancel when a chain returns to the node where it began, so each path keeps its origin.
  void FollowChains(Index member) {
    const TaskPlan& task = plan_.tasks[member];
    const Index node = plan_.NodeOf(member);
    const Duration wake = plan_.nodes[node].wake_latency;
    TaskBound& bound = bounds_[member];
    std::vector<TaskBound::Path> paths{{node, wake}};
    for (const Index earlier : Predecessors(plan_, member)) {
      const TaskBound& before = bounds_[earlier];
      const Index from = plan_.NodeOf(earlier);
      const Duration hop = from == node ? Duration::zero() : Transit(plan_, from, node) + wake;
      bound.known = bound.known && before.known && (from == node || plan_.bus.max_delay);
      const Duration running = std::max(before.response - before.ready, Duration::zero());
      for (const TaskBound::Path& path : before.paths)
        paths.push_back({path.origin, path.time + running + hop, earlier, hop});
      if (!before.first_job) paths.push_back({from, before.response + hop, earlier, hop});
      if (before.response == kUnbounded) paths.push_back({from, kUnbounded, earlier, hop});
    }
    std::ranges::stable_sort(paths, std::greater{}, &TaskBound::Path::time);
    const auto second =
        std::ranges::find_if(paths, [&](const auto& path) { return path.origin != paths.front().origin; });
    bound.paths = {paths.front()};
    if (second != paths.end()) bound.paths.push_back(*second);
    for (const TaskBound::Path& path : bound.paths) {
      Grow(bound.ready, path.time + (path.origin == node ? Duration::zero() : Skew(plan_, task)),
           *task.expiry, plan_.transactions[task.transaction].members.size());
    }
  }

  // Several triggers count as one stream of their summed rate, in which all of them can come together.
  void FollowTriggers(Index index) {
    const TaskPlan& task = plan_.tasks[index];
    if (task.release != Release::kEvent || task.min_interval) return;
    TaskBound& bound = bounds_[index];
    std::int64_t sources = 0;
    Duration period = kUnbounded;
    Duration jitter{};
    bool rated =
        std::ranges::none_of(task.channel_inputs, &ChannelInput::triggers) && task.period > Duration::zero();
    for (const SignalInput& input : task.signal_inputs) {
      for (const Index producer :
           input.triggers&& rated ? plan_.signals[input.signal].producers : std::vector<Index>{}) {
        const TaskBound& source = bounds_[producer];
        const bool timed = plan_.tasks[producer].deadline.has_value();
        const Duration transit = Transit(plan_, plan_.NodeOf(producer), plan_.NodeOf(index));
        ++sources;
        period = std::min(period, source.period);
        jitter =
            std::max(jitter, source.arrival_jitter + (timed ? Duration::zero() : source.response + transit));
        rated = rated && source.rate_known;
        bound.known = bound.known && (timed || source.known);
      }
    }
    bound.rate_known = bound.rate_known && rated;
    if (!rated || period == kUnbounded) return;
    const Duration each = std::max(period / sources, Duration{1});
    changed_ = changed_ || each < bound.period;
    bound.period = std::min(bound.period, each);
    Grow(bound.arrival_jitter, jitter + (sources - 1) * each, task.queue * period, 16);
  }

  // Jitter that is past `limit` is already a miss. If it still grows when a chain of that many `links` has
  // had time to settle, it is feeding on itself.
  void Grow(Duration& value, Duration to, Duration limit, std::size_t links) {
    if (to > std::max(value, limit) && (pass_ > links + 4 || to / 100 > limit)) to = kUnbounded;
    changed_ = changed_ || std::min(to, kUnbounded) > value;
    value = std::max(value, std::min(to, kUnbounded));
  }

  bool Changed() {
    std::vector<std::pair<Duration, int>> now;
    now.reserve(bounds_.size());
    for (const TaskBound& bound : bounds_)
      now.emplace_back(bound.response, int{bound.known} + int{bound.rate_known});
    std::swap(now, last_);
    return changed_ || now != last_;
  }

  const Plan& plan_;
  std::vector<TaskBound> bounds_;
  std::vector<std::pair<Duration, int>> last_;
  Effort effort_;
  std::size_t pass_ = 0;
  bool changed_ = false;
};

}  // namespace

Bounds BoundResponses(const Plan& plan) { return Holistic(plan).Run(); }

Duration Transit(const Plan& plan, Index from, Index to) {
  return from == to ? Duration::zero() : SlotWait(plan, from) + plan.bus.max_delay.value_or(Duration::zero());
}

Duration Skew(const Plan& plan, const TaskPlan& task) {
  return plan.StartsOnArrival(task) ? plan.bus.max_delay.value_or(Duration::zero())
                                    : 2 * plan.clock.max_offset;
}

}  // namespace takt
