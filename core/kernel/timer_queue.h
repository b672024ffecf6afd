#pragma once

#include <algorithm>
#include <span>

#include "core/kernel/arena.h"
#include "core/value.h"

namespace takt {

// A fixed set of timers, numbered from 0, in a binary heap. Of those due together the lowest comes first.
class TimerQueue {
 public:
  struct Entry {
    Instant due = kNever;
    std::uint64_t timer = 0;

    bool operator<(const Entry& other) const {
      return due != other.due ? due < other.due : timer < other.timer;
    }
  };

  TimerQueue(Arena& arena, std::size_t timers)
      : heap_(arena.Take<Entry>(timers + 1)),
        position_(arena.Take<Index>(timers)),
        size_(arena.One<Index>()) {
    for (Index& position : position_) position = kNoIndex;
  }

  // Due kNever if no timer is set.
  const Entry& first() const { return heap_[0]; }
  Instant due(Index timer) const {
    return position_[timer] == kNoIndex ? kNever : heap_[position_[timer]].due;
  }

  // kNever cancels it.
  void Set(Index timer, Instant due) {
    const Index at = position_[timer];
    if (at != kNoIndex && heap_[at].due == due) return;
    if (due != kNever) {
      Settle(at == kNoIndex ? size_++ : at, {due, timer});
    } else if (at != kNoIndex) {
      position_[timer] = kNoIndex;
      const Entry last = heap_[--size_];
      heap_[size_] = {};
      if (at != size_) Settle(at, last);
    }
  }

  // Gives equal sets of timers equal bytes. A sorted array is a heap.
  void Sort() {
    std::sort(heap_.begin(), heap_.begin() + size_);
    for (Index at = 0; at < size_; ++at) Place(at, heap_[at]);
  }

 private:
  void Settle(Index at, Entry entry) {
    for (; at > 0 && entry < heap_[(at - 1) / 2]; at = (at - 1) / 2) Place(at, heap_[(at - 1) / 2]);
    for (Index child = 2 * at + 1; child < size_; at = child, child = 2 * at + 1) {
      if (child + 1 < size_ && heap_[child + 1] < heap_[child]) ++child;
      if (!(heap_[child] < entry)) break;
      Place(at, heap_[child]);
    }
    Place(at, entry);
  }

  void Place(Index at, Entry entry) {
    heap_[at] = entry;
    position_[entry.timer] = at;
  }

  std::span<Entry> heap_;
  std::span<Index> position_;
  Index& size_;
};

}  // namespace takt
