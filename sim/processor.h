#pragma once

#include <algorithm>
#include <tuple>
#include <vector>

#include "core/archive.h"
#include "core/executive/claim.h"

namespace takt {

// One simulated core. The most urgent body runs and preempts the others; equals run in order of arrival.
class Processor {
 public:
  struct Body {
    std::int64_t urgency = 0;  // the lower, the sooner
    std::uint64_t order = 0;
    Index task = 0;
    Duration remaining{};
    Instant began = kNever;
    Instant not_before = kLongAgo;
  };

  void Add(Instant now, Index task, const Claim& claim, Duration time) {
    const Body body{claim.urgency, arrivals_++, task, time, kNever, claim.not_before};
    if (claim.not_before > now) {
      early_.insert(std::ranges::lower_bound(early_, claim.not_before, std::greater{}, &Body::not_before),
                    body);
    } else {
      Admit(now, body);
    }
  }

  // When a body that waits for its place in a table may start.
  Instant NextStart() const { return early_.empty() ? kNever : early_.back().not_before; }
  void StartDue(Instant now) {
    for (; NextStart() <= now; early_.pop_back()) Admit(now, early_.back());
  }

  // As on a live node, a body whose result is no longer wanted gets only the idle time.
  void Overran(Instant now, Index task) {
    const auto body = std::ranges::find(bodies_, task, &Body::task);
    if (body == bodies_.end()) return;
    RunUntil(now);
    body->urgency = Claim::kOverdue;
    std::ranges::make_heap(bodies_, Later{});
  }

  Instant NextEnd() const { return bodies_.empty() ? kNever : since_ + bodies_.front().remaining; }

  // At NextEnd().
  Body TakeEnded(Instant now) {
    RunUntil(now);
    std::ranges::pop_heap(bodies_, Later{});
    Body ended = bodies_.back();
    bodies_.pop_back();
    ended.began = std::min(ended.began, now);
    return ended;
  }

  void Transfer(Archive& archive) { archive(bodies_, early_, since_, arrivals_); }

  // See Kernel::ForgetThePast. No body ends by `now`.
  void ForgetThePast(Instant now) {
    RunUntil(now);
    std::uint64_t oldest = arrivals_;
    for (const std::vector<Body>* list : {&bodies_, &early_}) {
      for (const Body& body : *list) oldest = std::min(oldest, body.order);
    }
    arrivals_ -= oldest;
    for (std::vector<Body>* list : {&bodies_, &early_}) {
      for (Body& body : *list) {
        body.order -= oldest;
        body.began = kNever;
      }
    }
  }

 private:
  struct Later {
    bool operator()(const Body& a, const Body& b) const {
      return std::tie(a.urgency, a.order) > std::tie(b.urgency, b.order);
    }
  };

  void Admit(Instant now, const Body& body) {
    RunUntil(now);
    bodies_.push_back(body);
    std::ranges::push_heap(bodies_, Later{});
  }

  void RunUntil(Instant now) {
    if (!bodies_.empty() && now > since_) {
      bodies_.front().began = std::min(bodies_.front().began, since_);
      bodies_.front().remaining -= now - since_;
    }
    since_ = now;
  }

  std::vector<Body> bodies_;  // a heap
  std::vector<Body> early_;   // the soonest last
  Instant since_;
  std::uint64_t arrivals_ = 0;
};

}  // namespace takt
