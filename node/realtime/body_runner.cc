#include "node/realtime/body_runner.h"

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
  if (plan.nodes[node].scheduler >= Scheduler::kEdf) first_long = kNoIndex;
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
  std::size_t stacked = 0;
  if (plan.nodes[node].scheduler >= Scheduler::kEdf) {
    const auto long_bodies = static_cast<std::size_t>(
        std::ranges::count_if(worker_of_, [](Index worker) { return worker != kNoIndex; }));
    stacked = std::min<std::size_t>(2 * long_bodies, kMostWorkers);
    stack_.emplace(plan.nodes[node].actors.size(), stacked);
  }
  for (Index worker = 0;; ++worker) {
    const auto tasks = stack_ ? std::size_t{worker < stacked}
                              : static_cast<std::size_t>(std::ranges::count(worker_of_, worker));
    if (tasks == 0) break;
    const int priority = std::max(latch_priority - 1 - static_cast<int>(worker), latch_priority > 1 ? 1 : 0);
    const RealTimeThread::Options options{"takt-body-" + std::to_string(worker), priority};
    workers_.push_back(std::make_unique<Worker>(kernel, clock, ended, tasks, options));
  }
}

void BodyRunner::Dispatch(Index task) noexcept {
  if (stack_) {
    stack_->Add(task, ClaimOf(plan_, task, kernel_.DispatchedStart(task)));
    return;
  }
  if (worker_of_[task] != kNoIndex) {
    workers_[worker_of_[task]]->Give(task);
    return;
  }
  waiting_.push_back({plan_.tasks[task].level, ++dispatched_, task});
  std::ranges::push_heap(waiting_, std::greater{});
}

void BodyRunner::Overran(Index task) noexcept {
  const Index worker = stack_ ? stack_->Overran(task) : worker_of_[task];
  if (worker != kNoIndex) workers_[worker]->Overran(task);
}

void BodyRunner::ClockStepped() noexcept {
  if (stack_) stack_->AllOverran();
}

void BodyRunner::StartStacked() noexcept {
  if (stack_->NextStart() != kNever) stack_->Advance(clock_.Now());
  for (Index task = stack_->Next(); task != kNoIndex && worker_of_[task] != kNoIndex; task = stack_->Next()) {
    const bool overdue = stack_->NextIsOverdue();
    const Index worker = stack_->StartOnWorker();
    if (worker == kNoIndex) return;
    workers_[worker]->Give(task);
    if (overdue) workers_[worker]->Overran(task);
  }
}

Index BodyRunner::NextLevel() const noexcept {
  if (ended_in_place_) return kNoIndex;
  if (!stack_) return waiting_.empty() ? kNoIndex : waiting_.front().level;
  const Index task = stack_->Next();
  return task == kNoIndex || worker_of_[task] != kNoIndex ? kNoIndex : plan_.tasks[task].level;
}

void BodyRunner::WakeWorkers() noexcept {
  if (stack_) StartStacked();
  for (const std::unique_ptr<Worker>& worker : workers_) worker->Wake();
}

Instant BodyRunner::RunNext(Instant began) noexcept {
  const Index task = stack_ ? stack_->Next() : waiting_.front().task;
  if (stack_) {
    stack_->StartInPlace();
  } else {
    std::ranges::pop_heap(waiting_, std::greater{});
    waiting_.pop_back();
  }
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
  if (stack_)
    stack_->Ended(static_cast<Index>(std::ranges::find(workers_, owner, &std::unique_ptr<Worker>::get) -
                                     workers_.begin()));
  return ended;
}

}  // namespace takt
