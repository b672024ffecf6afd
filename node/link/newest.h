#pragma once

#include <array>
#include <atomic>

namespace takt {

// Hands the newest T from one thread to another. Neither ever waits, and a T is never seen half written:
// each side owns one of three copies, and swaps it with the one in the middle.
template <typename T>
class Newest {
 public:
  explicit Newest(const T& initial) : copies_{initial, initial, initial} {}

  // The producer fills all of draft(), then publishes it.
  T& draft() noexcept { return copies_[draft_]; }
  void Publish() noexcept {
    draft_ = middle_.exchange(draft_ | kUnseen, std::memory_order_acq_rel) & ~kUnseen;  // pairs with Take
  }

  // The consumer's. Returns whether taken() is new.
  bool Take() noexcept {
    if ((middle_.load(std::memory_order_relaxed) & kUnseen) == 0) return false;
    taken_ = middle_.exchange(taken_, std::memory_order_acq_rel) & ~kUnseen;  // pairs with Publish
    return true;
  }
  const T& taken() const noexcept { return copies_[taken_]; }

 private:
  static constexpr unsigned kUnseen = 4;

  std::array<T, 3> copies_;
  unsigned draft_ = 0;
  std::atomic<unsigned> middle_ = 1;
  unsigned taken_ = 2;
};

}  // namespace takt
