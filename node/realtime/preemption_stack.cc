#include "node/realtime/preemption_stack.h"

#include <algorithm>
#include <tuple>

namespace takt {

PreemptionStack::PreemptionStack(std::size_t bodies, std::size_t workers) : running_(workers) {
  early_.reserve(bodies);
  ready_.reserve(bodies);
}

bool PreemptionStack::LessUrgent(const Body& a, const Body& b) {
  return std::tie(a.claim.urgency, a.order) > std::tie(b.claim.urgency, b.order);
}

void PreemptionStack::Add(Index task, const Claim& claim) noexcept {
  early_.push_back({task, claim, ++added_});
  std::ranges::push_heap(early_, StartsLater);
}

void PreemptionStack::Advance(Instant now) noexcept {
  while (NextStart() <= now) {
    std::ranges::pop_heap(early_, StartsLater);
    ready_.push_back(early_.back());
    early_.pop_back();
    std::ranges::push_heap(ready_, LessUrgent);
  }
}

Instant PreemptionStack::NextStart() const noexcept {
  return early_.empty() ? kNever : early_.front().claim.not_before;
}

Index PreemptionStack::Next() const noexcept {
  if (ready_.empty()) return kNoIndex;
  const auto holds_it_up = [this](const Body& body) {
    return body.task != kNoIndex && body.claim.urgency != Claim::kOverdue && LessUrgent(ready_.front(), body);
  };
  return std::ranges::any_of(running_, holds_it_up) ? kNoIndex : ready_.front().task;
}

// The lowest worker above all that are in use. On several cores bodies can end out of order and use those up.
Index PreemptionStack::StartOnWorker() noexcept {
  Index chosen = kNoIndex;
  for (Index worker = 0; worker < running_.size(); ++worker) {
    const Body& body = running_[worker];
    if (body.task == kNoIndex) chosen = worker;
    if (body.task != kNoIndex && body.claim.urgency != Claim::kOverdue && chosen != kNoIndex) break;
  }
  if (chosen == kNoIndex) return kNoIndex;
  running_[chosen] = ready_.front();
  StartInPlace();
  return chosen;
}

void PreemptionStack::StartInPlace() noexcept {
  std::ranges::pop_heap(ready_, LessUrgent);
  ready_.pop_back();
}

template <typename Chosen>
void PreemptionStack::MakeOverdue(Chosen chosen) {
  for (std::vector<Body>* bodies : {&early_, &ready_, &running_}) {
    for (Body& body : *bodies) {
      if (chosen(body.task)) body.claim = {Claim::kOverdue};
    }
  }
  std::ranges::make_heap(early_, StartsLater);
  std::ranges::make_heap(ready_, LessUrgent);
}

Index PreemptionStack::Overran(Index task) noexcept {
  MakeOverdue([task](Index other) { return other == task; });
  const auto found = std::ranges::find(running_, task, &Body::task);
  return found == running_.end() ? kNoIndex : static_cast<Index>(found - running_.begin());
}

void PreemptionStack::AllOverran() noexcept {
  MakeOverdue([](Index /*task*/) { return true; });
}

}  // namespace takt
