#include "node/body_runner.h"

#include <algorithm>
#include <functional>
#include <map>
#include <utility>

namespace takt {
namespace {

bool IsProvablyShort(const TaskPlan& task) {
  const std::optional<std::uint64_t> body = task.body->MaxSteps();
  const std::optional<std::uint64_t> guard = task.guard ? task.guard->MaxSteps() : 0;
  return body && guard && *body <= kMostStepsInPlace && *guard <= kMostStepsInPlace - *body;
}

}  // namespace

std::vector<Index> AssignWorkers(const Plan& plan, Index node) {
  std::vector<Index> tasks;
  Index first_long = kNoIndex;
  for (const Index actor : plan.nodes[node].actors) {
    for (const Index task : plan.actors[actor].tasks) {
      tasks.push_back(task);
      if (!IsProvablyShort(plan.tasks[task])) first_long = std::min(first_long, plan.tasks[task].level);
    }
  }
  std::map<Index, std::vector<Index>> by_level;
  for (const Index task : tasks) {
    const Index level = plan.tasks[task].level;
    if (level > first_long || !IsProvablyShort(plan.tasks[task])) by_level[level].push_back(task);
  }
  std::vector<Index> workers(plan.tasks.size(), kNoIndex);
  Index worker = 0;
  for (const auto& [level, members] : by_level) {
    for (const Index task : members) workers[task] = worker;
    worker = std::min(worker + 1, kMostWorkers - 1);
  }
  return workers;
}

BodyRunner::BodyRunner(const Plan& plan, Index node, Kernel& kernel, const Clock& clock,
                       const Doorbell& ended, int latch_priority)
    : plan_(plan), kernel_(kernel), clock_(clock), worker_of_(AssignWorkers(plan, node)) {
  waiting_.reserve(plan.nodes[node].actors.size());
  for (Index worker = 0;; ++worker) {
    const auto tasks = static_cast<std::size_t>(std::ranges::count(worker_of_, worker));
    if (tasks == 0) break;
    const int priority = std::max(latch_priority - 1 - static_cast<int>(worker), latch_priority > 1 ? 1 : 0);
    const RealTimeThread::Options options{"takt-body-" + std::to_string(worker), priority};
    workers_.push_back(std::make_unique<Worker>(kernel, clock, ended, tasks, options));
  }
}

void BodyRunner::Dispatch(Index task) noexcept {
  if (worker_of_[task] != kNoIndex) {
    workers_[worker_of_[task]]->Give(task);
    return;
  }
  waiting_.push_back({plan_.tasks[task].level, ++dispatched_, task});
  std::ranges::push_heap(waiting_, std::greater{});
}

void BodyRunner::Overran(Index task) noexcept {
  if (worker_of_[task] != kNoIndex) workers_[worker_of_[task]]->Overran(task);
}

void BodyRunner::WakeWorkers() noexcept {
  for (const std::unique_ptr<Worker>& worker : workers_) worker->Wake();
}

Instant BodyRunner::RunNext(Instant began) noexcept {
  std::ranges::pop_heap(waiting_, std::greater{});
  const Index task = waiting_.back().task;
  waiting_.pop_back();
  kernel_.RunBody(task);
  return ended_in_place_.emplace(stimulus::BodyEnded{task, began, clock_.Now()}).ended;
}

std::optional<stimulus::BodyEnded> BodyRunner::TakeEnded(Instant limit) noexcept {
  const stimulus::BodyEnded* first = ended_in_place_ ? &*ended_in_place_ : nullptr;
  Worker* owner = nullptr;
  for (const std::unique_ptr<Worker>& worker : workers_) {
    const stimulus::BodyEnded* ended = worker->FirstEnded();
    if (ended == nullptr || (first != nullptr && first->ended <= ended->ended)) continue;
    first = ended;
    owner = worker.get();
  }
  if (first == nullptr || first->ended > limit) return std::nullopt;
  if (owner == nullptr) return std::exchange(ended_in_place_, std::nullopt);
  const stimulus::BodyEnded ended = *first;
  owner->PopEnded();
  return ended;
}

}  // namespace takt
