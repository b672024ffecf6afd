#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "core/wire/bus_status.h"

namespace takt {

// The start of a text from the network, which can be handed from thread to thread without allocating.
class ForeignText {
 public:
  ForeignText() = default;
  explicit ForeignText(std::string_view text) : size_(text.copy(bytes_.data(), bytes_.size())) {}

  std::string Printable() const;

 private:
  std::array<char, 64> bytes_{};
  std::size_t size_ = 0;
};

// What was wrong with a datagram, or with a signal in it.
struct Refusal {
  enum class Kind : std::uint8_t {
    kNotAFrame,
    kBadValue,  // subject: the signal
    kBadTime,   // subject: the signal or transaction, if any
    kVersion,   // number: the sender's
    kSystem,    // subject: the sender's
    kOrigin,    // number: the sender's
    kStranger,
    kNamesake,
    kNotTheProducer,  // subject: the signal or transaction
    kShape,           // subject: the signal
    kUnauthenticated,
    kReplayed,  // number: its age in milliseconds
    kRival,     // a namesake of another node
  };
  static constexpr std::size_t kKinds = 13;

  Kind kind = Kind::kNotAFrame;
  ForeignText sender;
  ForeignText subject;
  std::int64_t number = 0;

  DropReason reason() const;
  // For the log. `source` is the address that it came from.
  std::string Describe(std::string_view source) const;
};

}  // namespace takt
