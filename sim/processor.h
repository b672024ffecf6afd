#pragma once

#include <algorithm>
#include <tuple>
#include <vector>

#include "core/value.h"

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
  };

  void Add(Instant now, Index task, std::int64_t urgency, Duration time) {
    RunUntil(now);
    bodies_.push_back({urgency, arrivals_++, task, time});
    std::ranges::push_heap(bodies_, Later{});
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

 private:
  struct Later {
    bool operator()(const Body& a, const Body& b) const {
      return std::tie(a.urgency, a.order) > std::tie(b.urgency, b.order);
    }
  };

  void RunUntil(Instant now) {
    if (!bodies_.empty() && now > since_) {
      bodies_.front().began = std::min(bodies_.front().began, since_);
      bodies_.front().remaining -= now - since_;
    }
    since_ = now;
  }

  std::vector<Body> bodies_;  // a heap
  Instant since_;
  std::uint64_t arrivals_ = 0;
};

}  // namespace takt
