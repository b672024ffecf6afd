#include "core/executive/run_queue.h"

#include <algorithm>
#include <tuple>

namespace takt {
namespace {

// So that whoever runs the bodies has threads left for those that preempt.
constexpr std::size_t kMostStartedBeside = 32;

constexpr auto kRunsAfter = [](const RunQueue::Body& a, const RunQueue::Body& b) {
  return std::tie(a.urgency, a.lengthy, a.stage, a.order) > std::tie(b.urgency, b.lengthy, b.stage, b.order);
};
constexpr auto kComesAfter = [](const RunQueue::Body& a, const RunQueue::Body& b) {
  return std::tie(a.not_before, a.order) > std::tie(b.not_before, b.order);
};

}  // namespace

RunQueue::RunQueue(const Plan& plan, Index node)
    : fixed_priorities_(plan.nodes[node].scheduler == Scheduler::kDeadlineMonotonic ||
                        plan.nodes[node].scheduler == Scheduler::kRateMonotonic),
      abandoned_(plan.tasks.size()) {
  for (std::vector<Body>* bodies : {&early_, &short_, &lengthy_, &started_})
    bodies->reserve(plan.nodes[node].actors.size());
}

void RunQueue::Add(Index task, const Claim& claim, const BodyTraits& traits) noexcept {
  abandoned_[task] = false;
  const Body body{task, traits.stage, claim.urgency, added_++, claim.not_before, traits.lengthy};
  if (claim.not_before == kLongAgo) {
    MakeReady(body);
  } else {
    early_.push_back(body);
    std::ranges::push_heap(early_, kComesAfter);
  }
}

void RunQueue::MakeReady(const Body& body) {
  std::vector<Body>& ready = body.lengthy ? lengthy_ : short_;
  ready.push_back(body);
  std::ranges::push_heap(ready, kRunsAfter);
}

void RunQueue::AdmitFirstInTable() {
  std::ranges::pop_heap(early_, kComesAfter);
  MakeReady(early_.back());
  early_.pop_back();
}

void RunQueue::DemoteAbandoned() {
  unsettled_ = false;
  for (std::vector<Body>* bodies : {&early_, &short_, &lengthy_, &started_}) {
    for (Body& body : *bodies) {
      if (!abandoned_[body.task]) continue;
      abandoned_[body.task] = false;
      body.urgency = Claim::kOverdue;
      body.not_before = kLongAgo;
    }
  }
  std::ranges::make_heap(early_, kComesAfter);
  std::ranges::make_heap(short_, kRunsAfter);
  std::ranges::make_heap(lengthy_, kRunsAfter);
  std::ranges::sort(started_, [](const Body& a, const Body& b) { return kRunsAfter(b, a); });
  Advance(kLongAgo);
}

const RunQueue::Body* RunQueue::Next() const noexcept {
  const Body* next = short_.empty() ? nullptr : short_.data();
  if (!lengthy_.empty() && (next == nullptr || kRunsAfter(*next, lengthy_.front()))) next = lengthy_.data();
  return IfItPreempts(next);
}

const RunQueue::Body* RunQueue::NextShort() const noexcept {
  return IfItPreempts(short_.empty() ? nullptr : short_.data());
}

const RunQueue::Body* RunQueue::IfItPreempts(const Body* body) const {
  return body != nullptr && (started_.empty() || body->rank() < started_.front().rank()) ? body : nullptr;
}

// Only fixed priorities tell ahead which body will be next.
bool RunQueue::MayStartBeside(const Body& body) const {
  if (body.overdue() && body.lengthy) return true;
  return fixed_priorities_ && std::ranges::none_of(started_, [&](const Body& other) {
           return other.rank() == body.rank() || (!body.lengthy && !other.lengthy);
         });
}

const RunQueue::Body* RunQueue::NextBeside() const noexcept {
  if (started_.size() >= kMostStartedBeside) return nullptr;
  const Body* next = !short_.empty() && MayStartBeside(short_.front()) ? short_.data() : nullptr;
  for (const Body& body : lengthy_) {
    if ((next == nullptr || kRunsAfter(*next, body)) && MayStartBeside(body)) next = &body;
  }
  return next;
}

void RunQueue::Start(const Body& body) noexcept {
  started_.insert(std::ranges::upper_bound(started_, body.rank(), {}, &Body::rank), body);
  std::vector<Body>& ready = body.lengthy ? lengthy_ : short_;
  if (&body == ready.data()) {
    std::ranges::pop_heap(ready, kRunsAfter);
    ready.pop_back();
  } else {
    ready.erase(ready.begin() + (&body - ready.data()));
    std::ranges::make_heap(ready, kRunsAfter);
  }
}

void RunQueue::End(Index task) noexcept {
  const auto ended = std::ranges::find(started_, task, &Body::task);
  if (ended != started_.end()) started_.erase(ended);
}

// A sorted list is a heap.
void RunQueue::ForgetThePast() {
  std::vector<Body*> bodies;
  for (std::vector<Body>* list : {&early_, &short_, &lengthy_, &started_}) {
    for (Body& body : *list) bodies.push_back(&body);
  }
  std::ranges::sort(bodies, {}, &Body::order);
  added_ = 0;
  for (Body* body : bodies) body->order = added_++;
  std::ranges::sort(early_, [](const Body& a, const Body& b) { return kComesAfter(b, a); });
  for (std::vector<Body>* ready : {&short_, &lengthy_})
    std::ranges::sort(*ready, [](const Body& a, const Body& b) { return kRunsAfter(b, a); });
}

}  // namespace takt
