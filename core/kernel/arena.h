#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <type_traits>
#include <vector>

#include "core/archive.h"

namespace takt {

// One run of bytes that holds all of a kernel's mutable state. Its size is found by building the kernel
// once in an arena without a size.
class Arena {
 public:
  Arena() = default;
  explicit Arena(std::size_t bytes) : words_(bytes / sizeof(Word)) {}

  template <typename T>
  std::span<T> Take(std::size_t count) {
    static_assert(std::is_trivially_copyable_v<T> && alignof(T) <= alignof(Word));
    const std::size_t words = (count * sizeof(T) + sizeof(Word) - 1) / sizeof(Word);
    Word* start = words_.empty() ? measured_.emplace_back(words).data() : words_.data() + used_;
    used_ += words;
    T* first = reinterpret_cast<T*>(start);
    std::uninitialized_value_construct_n(first, count);
    if constexpr (!std::has_unique_object_representations_v<T>) {
      padded_.push_back({first, count, [](void* objects, std::size_t number) {
                           for (T& object : std::span(static_cast<T*>(objects), number)) ClearPadding(object);
                         }});
    }
    return {first, count};
  }

  template <typename T>
  T& One() {
    return Take<T>(1).front();
  }

  std::size_t size() const { return used_ * sizeof(Word); }
  std::span<std::byte> bytes() { return std::as_writable_bytes(std::span(words_)); }

  void ClearAllPadding() {
    for (const Padded& padded : padded_) padded.clear(padded.first, padded.count);
  }

 private:
  struct Padded {
    void* first;
    std::size_t count;
    void (*clear)(void*, std::size_t);
  };
  struct alignas(std::uint64_t) Word {
    std::byte bytes[sizeof(std::uint64_t)];  // NOLINT(modernize-avoid-c-arrays): storage for other objects
  };

  std::vector<Word> words_;
  std::deque<std::vector<Word>> measured_;
  std::vector<Padded> padded_;
  std::size_t used_ = 0;
};

}  // namespace takt
