#pragma once

#include <cstddef>
#include <cstring>
#include <span>
#include <type_traits>
#include <vector>

namespace takt {

// So that equal values have equal bytes. Without the builtin, some equal states merely count as different.
template <typename T>
void ClearPadding([[maybe_unused]] T& object) {
#if __has_builtin(__builtin_clear_padding)
  __builtin_clear_padding(&object);
#endif
}

// Copies state to or from flat bytes, so that one function of a class both saves and restores it. The bytes
// are for this process alone.
class Archive {
 public:
  static Archive SavingTo(std::vector<std::byte>& bytes) {
    bytes.clear();
    return {&bytes, nullptr};
  }
  static Archive RestoringFrom(const std::vector<std::byte>& bytes) { return {nullptr, bytes.data()}; }

  bool restoring() const { return out_ == nullptr; }

  void Bytes(std::span<std::byte> bytes) {
    if (!restoring()) {
      out_->insert(out_->end(), bytes.begin(), bytes.end());
    } else if (!bytes.empty()) {
      std::memcpy(bytes.data(), in_, bytes.size());
      in_ += bytes.size();
    }
  }

  template <typename... Parts>
  void operator()(Parts&... parts) {
    (Transfer(parts), ...);
  }

 private:
  Archive(std::vector<std::byte>* out, const std::byte* in) : out_(out), in_(in) {}

  template <typename T>
  void Transfer(T& object) {
    static_assert(std::is_trivially_copyable_v<T> && !std::is_pointer_v<T>);
    ClearPadding(object);
    Bytes(std::as_writable_bytes(std::span(&object, 1)));
  }

  template <typename T>
  void Transfer(std::vector<T>& list) {
    std::size_t size = list.size();
    Transfer(size);
    list.resize(size);
    for (T& element : list) Transfer(element);
  }

  std::vector<std::byte>* out_;
  const std::byte* in_;
};

}  // namespace takt
