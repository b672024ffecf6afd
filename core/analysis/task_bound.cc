#include "core/analysis/task_bound.h"

#include <algorithm>
#include <map>

#include "core/analysis/cyclic_table.h"

namespace takt {
namespace {

bool InOtherModes(const TaskPlan& a, const TaskPlan& b) {
  return a.gate && b.gate && a.gate->signal == b.gate->signal &&
         std::ranges::find_first_of(a.gate->modes, b.gate->modes) == a.gate->modes.end();
}

class NodeAnalysis {
 public:
  NodeAnalysis(const Plan& plan, const NodePlan& node, std::vector<TaskBound>& bounds, Effort& effort)
      : plan_(plan), node_(node), bounds_(bounds), effort_(effort), tasks_(TasksOf(plan, node)) {}

  void Run() {
    if (node_.scheduler == Scheduler::kEdf) {
      BoundByDemand();
    } else {
      if (node_.scheduler == Scheduler::kCyclic) BoundByTable();
      BoundByLevels();
    }
  }

 private:
  // A table's pieces come first, and all else shares the idle time. Shutdown comes when nothing else runs.
  std::pair<bool, Index> Rank(Index index) const {
    const TaskPlan& task = plan_.tasks[index];
    return {task.release == Release::kShutdown, node_.scheduler != Scheduler::kCyclic ? task.level
                                                : RunsOnGrid(task)                    ? 0
                                                                                      : 1};
  }

  bool InTable(Index index) const {
    return node_.scheduler == Scheduler::kCyclic && RunsOnGrid(plan_.tasks[index]);
  }

  bool IsKnown(Index index) const {
    return plan_.tasks[index].wcet && bounds_[index].rate_known && bounds_[index].known;
  }

  // `held_up`: its work can come as late as its response allows.
  void Add(Demand& demand, Index index, bool held_up = false) const {
    const TaskPlan& task = plan_.tasks[index];
    Stream stream = StreamOf(task, bounds_[index]);
    if (node_.scheduler != Scheduler::kEdf) stream.deadline = stream.first_deadline = {};
    held_up = held_up || InTable(index);
    const Duration latest = bounds_[index].arrival_jitter + bounds_[index].response;
    if (held_up)
      stream.jitter = latest >= kUnbounded ? kUnbounded : std::max(stream.jitter, latest - stream.cost);
    const bool step = task.release == Release::kPeriodic && plan_.actors[task.actor].tasks.size() > 1;
    demand.Add(stream, step && !held_up ? task.actor : kNoIndex);
  }

  void Raise(Index index, Response response, bool known) {
    TaskBound& bound = bounds_[index];
    bound.first_job = bound.first_job && response.first_job;
    bound.response = std::min(std::max(bound.response, response.time), kUnbounded);
    bound.known = bound.known && known;
  }

  void BoundByLevels() {
    std::map<std::pair<bool, Index>, std::vector<Index>> levels;
    for (const Index index : tasks_) levels[Rank(index)].push_back(index);
    Demand demand;
    bool known = true;
    for (const auto& [rank, level] : levels) {
      for (const Index index : level) {
        Add(demand, index);
        known = known && IsKnown(index);
      }
      for (const Index index : level) {
        if (!InTable(index))
          Raise(index, plan_.tasks[index].gate ? ResponseInMode(index) : ResponseAgainst(demand, index),
                known);
      }
    }
  }

  Response ResponseAgainst(const Demand& level, Index index, bool held_up = false) {
    const TaskBound& bound = bounds_[index];
    Contender contender{StreamOf(plan_.tasks[index], bound), bound.arrival_jitter};
    const TaskPlan& task = plan_.tasks[index];
    Demand related;
    Add(related, index);
    std::multimap<Duration, Duration> before;  // costs, by how long before it they are released at the least
    for (const Index other : bound.alternates) {
      if (Rank(other) > Rank(index) || InTable(other)) continue;
      const TaskPlan& earlier = plan_.tasks[other];
      Add(related, other, held_up && !earlier.gate);
      const bool phased = task.release == Release::kPeriodic && earlier.release == Release::kPeriodic;
      before.emplace(phased ? (task.offset - earlier.offset + task.period) % task.period : kUnbounded,
                     earlier.wcet.value_or(Duration::zero()));
    }
    for (const auto& [gap, cost] : before) {
      contender.alternating += cost;
      contender.leads.push_back({contender.alternating, gap == kUnbounded ? contender.alternating : gap});
    }
    return FixedPriorityResponse(contender, level, related, effort_);
  }

  // Tasks of other modes are through at a switch, but may have held up those that run in all modes.
  Response ResponseInMode(Index index) {
    const auto competes = [&](Index other) { return Rank(other) <= Rank(index); };
    const auto excluded = [&](Index other) {
      return competes(other) && InOtherModes(plan_.tasks[index], plan_.tasks[other]);
    };
    const bool switches = std::ranges::any_of(tasks_, excluded);
    effort_.Spend(tasks_.size());
    Demand level;
    for (const Index other : tasks_) {
      const TaskPlan& task = plan_.tasks[other];
      const bool switched_too = task.gate && task.gate->signal == plan_.tasks[index].gate->signal;
      if (competes(other) && !excluded(other)) Add(level, other, switches && !switched_too);
    }
    return ResponseAgainst(level, index, switches);
  }

  void BoundByDemand() {
    Demand demand;
    for (const Index index : tasks_) Add(demand, index);
    const bool known = std::ranges::all_of(tasks_, [this](Index index) { return IsKnown(index); });
    const EdfLateness lateness(demand, effort_);
    for (const Index index : tasks_)
      Raise(index, {lateness.ResponseOf(StreamOf(plan_.tasks[index], bounds_[index])), false}, known);
  }

  // A late wake-up shifts a run of pieces as a whole, so it counts once.
  void BoundByTable() {
    std::vector<Index> tabled;
    std::vector<Piece> pieces;
    for (const Index index : tasks_) {
      const TaskPlan& task = plan_.tasks[index];
      if (!InTable(index)) continue;
      tabled.push_back(index);
      const Duration latest_end = std::min(*task.expiry, task.period) - node_.wake_latency;
      pieces.push_back(
          {task.period, task.offset, bounds_[index].ready - node_.wake_latency, latest_end, *task.wcet});
    }
    if (pieces.empty()) return;
    const Rates rates = RatesOf(plan_, node_);
    CyclicTable table = BuildCyclicTable(pieces, *rates.base_period, *rates.super_period);
    for (std::size_t i = 0; i < tabled.size(); ++i) {
      Duration latest{};
      for (const std::optional<Duration>& delay : table[i])
        latest = std::max(latest, delay.value_or(kUnbounded));
      effort_.Spend(20 * table[i].size());
      Raise(tabled[i], {latest + pieces[i].cost + node_.wake_latency, false}, true);
      bounds_[tabled[i]].table_delays = std::move(table[i]);
    }
  }

  const Plan& plan_;
  const NodePlan& node_;
  std::vector<TaskBound>& bounds_;
  Effort& effort_;
  std::vector<Index> tasks_;
};

}  // namespace

Stream StreamOf(const TaskPlan& task, const TaskBound& bound) {
  const Duration deadline = SchedulingDeadline(task);
  const Duration jitter = std::min(bound.arrival_jitter + bound.ready, kUnbounded);
  return {bound.period,           jitter,     task.wcet.value_or(Duration::zero()), deadline,
          deadline - bound.ready, task.offset};
}

void BoundNode(const Plan& plan, const NodePlan& node, std::vector<TaskBound>& bounds, Effort& effort) {
  NodeAnalysis(plan, node, bounds, effort).Run();
}

}  // namespace takt
