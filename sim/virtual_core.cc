#include "sim/virtual_core.h"

#include <algorithm>

namespace takt {

void VirtualCore::RunUntil(const RunQueue& queue, Instant now) {
  if (now <= since_) return;
  if (!bodies_.empty()) {
    Body& running = *std::ranges::find(bodies_, queue.started().front().task, &Body::task);
    running.began = std::min(running.began, since_);
    running.remaining -= std::min(running.remaining, now - since_);
  }
  since_ = now;
}

Instant VirtualCore::NextEnd(const RunQueue& queue) const {
  Instant next = kNever;
  for (const Body& body : bodies_) {
    if (body.task == queue.started().front().task || body.remaining == Duration::zero())
      next = std::min(next, since_ + body.remaining);
  }
  return next;
}

std::optional<VirtualCore::Body> VirtualCore::TakeEnded() {
  const auto found = std::ranges::find(bodies_, Duration::zero(), &Body::remaining);
  if (found == bodies_.end()) return std::nullopt;
  const Body ended = *found;
  bodies_.erase(found);
  return ended;
}

void VirtualCore::ForgetThePast() {
  for (Body& body : bodies_) body.began = kNever;
  std::ranges::sort(bodies_, {}, &Body::task);
}

}  // namespace takt
