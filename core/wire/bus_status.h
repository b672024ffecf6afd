#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/time.h"

namespace takt {

// Why a datagram, or a signal in it, was not used.
enum class DropReason : std::uint8_t {
  kJunk,
  kVersion,
  kOtherSystem,
  kOrigin,
  kUnknownSender,
  kShape,
  kUnauthenticated,
  kReplayed,
  kNamesake
};
inline constexpr std::array<std::string_view, 9> kDropReasonNames{
    "junk",  "version",         "other_system", "origin",  "unknown_sender",
    "shape", "unauthenticated", "replayed",     "namesake"};

// Counts run from the node's start.
struct PeerStatus {
  std::string name;  // a node's, or "sync-master"
  std::uint64_t received = 0;
  std::uint64_t lost = 0;
  std::optional<Instant> last_heard;
  Duration transit{};                  // arrival minus sending of its last frame: delay plus clock difference
  bool skewed = false;                 // its frames come from the future, or from far in the past
  bool contested = false;              // a second process claims its name, and is ignored
  std::vector<std::string> addresses;  // "host:port" of the gRPC service of each process heard lately
};

// One of a bus's two interfaces.
struct PathStatus {
  std::string interface;
  std::uint64_t received = 0;  // datagrams
};

// A figure that one thread writes and any thread reads. It orders no other memory.
template <typename T>
class Readout {
 public:
  Readout() = default;
  explicit Readout(T value) : value_(value) {}

  T get() const noexcept { return value_.load(std::memory_order_relaxed); }
  void Set(T value) noexcept { value_.store(value, std::memory_order_relaxed); }
  void Add(T amount) noexcept { Set(get() + amount); }

 private:
  static_assert(std::atomic<T>::is_always_lock_free);
  std::atomic<T> value_{};
};

}  // namespace takt
