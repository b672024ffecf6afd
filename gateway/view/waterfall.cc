#include "gateway/view/waterfall.h"

#include <algorithm>

namespace takt::gateway {
namespace {

class PathTracer {
 public:
  PathTracer(const Plan& plan, const InstanceTrace& trace) : plan_(plan), trace_(trace) {}

  // When the task's result was ready; after everything else if it never was.
  Duration Ended(Index task) const {
    const event::Completed* completed = Completed(task);
    return completed != nullptr ? completed->ended - completed->start : Duration::max();
  }

  // Appends the stages up to the end of the task's body. False if the path breaks off before that.
  bool Trace(Index task, Waterfall& path) const {
    const event::Completed* completed = Completed(task);
    if (const std::optional<Index> signal = LastInput(task)) {
      if (!Trace(Producer(*signal), path) || !Hop(*signal, task, path)) return false;
    } else if (completed != nullptr) {
      Append(path, {Stage::Kind::kSample, task}, completed->latched - completed->start);
    }
    if (completed == nullptr) return GiveUp(path, {Stage::Kind::kBody, task});
    Append(path, {Stage::Kind::kWait, task}, completed->began - completed->start);
    Append(path, {Stage::Kind::kBody, task}, completed->ended - completed->start);
    return true;
  }

 private:
  const event::Completed* Completed(Index task) const {
    const auto found = std::ranges::find(trace_.completed, task, &event::Completed::task);
    return found == trace_.completed.end() ? nullptr : &*found;
  }

  const event::Missed* Missed(Index task) const {
    const auto found = std::ranges::find(trace_.missed, task, &event::Missed::task);
    return found == trace_.missed.end() ? nullptr : &*found;
  }

  Index Producer(Index signal) const {
    const std::vector<Index>& producers = plan_.signals[signal].producers;
    return *std::ranges::min_element(producers, {}, [this](Index task) { return Ended(task); });
  }

  Duration Arrival(Index signal, Index task) const {
    const Index producer = Producer(signal);
    if (plan_.NodeOf(producer) == plan_.NodeOf(task) || Completed(producer) == nullptr)
      return Ended(producer);
    for (const InstanceTrace::Arrival& arrival : trace_.arrivals) {
      if (arrival.signal == signal && arrival.node == plan_.NodeOf(task)) return arrival.after_start;
    }
    const event::Completed* completed = Completed(task);
    return completed != nullptr ? completed->ready - completed->start : Duration::max();
  }

  // The chained signal that the task waited for longest; none if it failed for a reason of its own.
  std::optional<Index> LastInput(Index task) const {
    const event::Missed* missed = Missed(task);
    if (missed != nullptr && missed->cause != MissCause::kChain && missed->cause != MissCause::kOverrun)
      return std::nullopt;
    std::optional<Index> last;
    for (const SignalInput& input : plan_.tasks[task].signal_inputs) {
      if (input.chained && (!last || Arrival(input.signal, task) > Arrival(*last, task))) last = input.signal;
    }
    return last;
  }

  bool Hop(Index signal, Index task, Waterfall& path) const {
    const Stage hop{
        .kind = Stage::Kind::kHop, .task = task, .signal = signal, .sender = plan_.NodeOf(Producer(signal))};
    if (hop.sender == plan_.NodeOf(task)) return true;
    const Duration arrival = Arrival(signal, task);
    if (arrival == Duration::max()) return GiveUp(path, hop);
    Append(path, hop, arrival);
    const event::Missed* missed = Missed(task);
    if (missed == nullptr || missed->cause != MissCause::kChain) return true;
    path.miss = *missed;
    return false;
  }

  bool GiveUp(Waterfall& path, Stage stage) const {
    const TaskPlan& task = plan_.tasks[stage.task];
    stage.unfinished = true;
    Append(path, stage, std::max(path.length(), task.expiry.value_or(task.period)));
    if (const event::Missed* missed = Missed(stage.task)) path.miss = *missed;
    return false;
  }

  static void Append(Waterfall& path, Stage stage, Duration to) {
    stage.from = path.length();
    stage.to = to;
    path.stages.push_back(stage);
  }

  const Plan& plan_;
  const InstanceTrace& trace_;
};

}  // namespace

std::optional<Waterfall> TraceWaterfall(const Plan& plan, Index transaction, const InstanceTrace& trace) {
  const PathTracer tracer(plan, trace);
  std::optional<Index> last;
  for (const Index member : plan.transactions[transaction].members) {
    if (plan.tasks[member].terminal && (!last || tracer.Ended(member) > tracer.Ended(*last))) last = member;
  }
  Waterfall path;
  if (!last || (!tracer.Trace(*last, path) && !path.miss)) return std::nullopt;
  path.instance = path.miss ? path.miss->instance : trace.completed.front().instance;
  return path;
}

}  // namespace takt::gateway
