#include "node/realtime/body_runner.h"

#include <algorithm>
#include <utility>

namespace takt {
namespace {

constexpr std::size_t kMostWorkers = 64;

// An actor has one body under way at a time, and one short body may start beside the lengthy ones.
std::size_t WorkersNeeded(const Plan& plan, Index node, const std::vector<BodyTraits>& traits) {
  const auto lengthy = std::ranges::count_if(plan.nodes[node].actors, [&](Index actor) {
    return std::ranges::any_of(plan.actors[actor].tasks, [&](Index task) { return traits[task].lengthy; });
  });
  return lengthy == 0 ? 0 : std::min(static_cast<std::size_t>(lengthy) + 1, kMostWorkers);
}

}  // namespace

BodyRunner::BodyRunner(const Plan& plan, Index node, Executive& executive, const Clock& clock,
                       const Doorbell& ended, int latch_priority)
    : executive_(executive), queue_(executive.bodies()), clock_(clock), latch_priority_(latch_priority) {
  for (std::size_t left = WorkersNeeded(plan, node, executive.traits()); left > 0; --left) {
    const RealTimeThread::Options options{"takt-body-" + std::to_string(workers_.size()), PriorityAt(0)};
    workers_.push_back(std::make_unique<Worker>(executive, clock, ended, options));
  }
}

int BodyRunner::PriorityAt(int place) const {
  return std::max(latch_priority_ - 1 - place, latch_priority_ > 1 ? 1 : 0);
}

bool BodyRunner::StartOnWorkers() noexcept {
  if (queue_.NextInTable() != kNever) queue_.Advance(clock_.Now());
  if (workers_.empty()) return HasOneInPlace();
  RankWorkers(kNoIndex, nullptr);
  while (!ended_in_place_ && !HasOneInPlace()) {
    const RunQueue::Body* body = queue_.Next() != nullptr ? queue_.Next() : queue_.NextBeside();
    if (body == nullptr || !HandOver(*body)) break;
  }
  return HasOneInPlace();
}

bool BodyRunner::HandOver(const RunQueue::Body& body) {
  const auto idle = std::ranges::find(workers_, kNoIndex, &Worker::task);
  if (idle == workers_.end()) return false;
  const Index task = body.task;
  queue_.Start(body);
  RankWorkers(task, idle->get());
  (*idle)->Run(task);
  return true;
}

// An overdue body ends as an ordinary thread. At a real-time priority it would in time have Linux throttle
// all real-time threads.
void BodyRunner::RankWorkers(Index starting, Worker* its_worker) {
  int place = 0;
  for (const RunQueue::Body& body : queue_.started()) {
    const auto busy = std::ranges::find(workers_, body.task, &Worker::task);
    Worker* worker = body.task == starting ? its_worker : busy != workers_.end() ? busy->get() : nullptr;
    if (worker != nullptr) worker->SetPriority(body.overdue() ? 0 : PriorityAt(place++));
  }
}

void BodyRunner::Retire() noexcept {
  for (const std::unique_ptr<Worker>& worker : workers_) {
    if (worker->task() != kNoIndex) worker->SetPriority(0);
  }
}

bool BodyRunner::HasOneInPlace() const noexcept {
  if (ended_in_place_ || queue_.NextShort() == nullptr) return false;
  return !queue_.Next()->lengthy || std::ranges::count(workers_, kNoIndex, &Worker::task) == 0;
}

Instant BodyRunner::RunInPlace(Instant began) noexcept {
  const Index task = queue_.NextShort()->task;
  queue_.Start(*queue_.NextShort());
  executive_.RunBody(task);
  return ended_in_place_.emplace(stimulus::BodyEnded{task, began, clock_.Now()}).ended;
}

std::optional<stimulus::BodyEnded> BodyRunner::TakeEnded(Instant limit) noexcept {
  const stimulus::BodyEnded* first = ended_in_place_ ? &*ended_in_place_ : nullptr;
  Worker* owner = nullptr;
  for (const std::unique_ptr<Worker>& worker : workers_) {
    const stimulus::BodyEnded* ended = worker->task() == kNoIndex ? nullptr : worker->Ended();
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
