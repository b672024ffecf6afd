#pragma once

#include <atomic>
#include <bit>
#include <cstddef>
#include <span>
#include <vector>

namespace takt {

// A bounded queue from one thread to one other. Neither ever waits or allocates.
template <typename T>
class Ring {
 public:
  explicit Ring(std::size_t at_least) : slots_(std::bit_ceil(at_least)), mask_(slots_.size() - 1) {}

  bool Push(const T& element) noexcept { return PushAll({&element, 1}); }

  // All or none, and the consumer sees them appear together.
  bool PushAll(std::span<const T> elements) noexcept {
    std::size_t end = pushed_.load(std::memory_order_relaxed);
    if (end + elements.size() - popped_seen_ > slots_.size()) {
      popped_seen_ = popped_.load(std::memory_order_acquire);  // pairs with the store in Pop
      if (end + elements.size() - popped_seen_ > slots_.size()) return false;
    }
    for (const T& element : elements) slots_[end++ & mask_] = element;
    pushed_.store(end, std::memory_order_release);  // pairs with the load in Front
    return true;
  }

  // The consumer's side. Null while it is empty.
  const T* Front() const noexcept {
    const std::size_t begin = popped_.load(std::memory_order_relaxed);
    return begin == pushed_.load(std::memory_order_acquire) ? nullptr : &slots_[begin & mask_];
  }
  void Pop() noexcept {
    popped_.store(popped_.load(std::memory_order_relaxed) + 1, std::memory_order_release);
  }

  std::size_t capacity() const { return slots_.size(); }

 private:
  std::vector<T> slots_;
  std::size_t mask_;
  alignas(64) std::atomic<std::size_t> pushed_{0};
  std::size_t popped_seen_ = 0;  // spares the producer the consumer's cache line
  alignas(64) std::atomic<std::size_t> popped_{0};
};

}  // namespace takt
