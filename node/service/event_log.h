#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "core/kernel/event.h"

namespace takt {

// The newest events, numbered from 0. Each reader keeps its own place, so a slow one costs no memory.
class EventLog {
 public:
  explicit EventLog(std::size_t capacity) : ring_(capacity) {}

  void Add(const Event& event) { ring_[end_++ % ring_.size()] = event; }
  std::uint64_t end() const { return end_; }

  // Replaces `events` with at most `most` from number `from` on, or from the oldest that is kept. Returns
  // the number of the first.
  std::uint64_t Read(std::uint64_t from, std::size_t most, std::vector<Event>& events) const {
    const std::uint64_t first = std::clamp(from, end_ - std::min<std::uint64_t>(end_, ring_.size()), end_);
    events.clear();
    for (std::uint64_t i = first; i < end_ && events.size() < most; ++i)
      events.push_back(ring_[i % ring_.size()]);
    return first;
  }

 private:
  std::vector<Event> ring_;
  std::uint64_t end_ = 0;
};

}  // namespace takt
