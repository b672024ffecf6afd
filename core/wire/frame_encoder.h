#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "core/kernel/messages.h"
#include "core/wire/bus_key.h"
#include "core/wire/frame.h"

namespace takt {

// Gathers one sender's signals and announcements into frames. Once constructed it never allocates.
class FrameEncoder {
 public:
  // `header` gives what all frames share: everything but `sequence`, `sent` and `api_port`.
  FrameEncoder(const Plan& plan, const FrameHeader& header);

  void SetApiPort(std::uint16_t port) { api_port_ = port; }
  void SealWith(const BusKey& key) { key_ = key; }
  // Numbers its frames on from those of the encoder that it replaces.
  void Continue(const FrameEncoder& before) {
    sequence_ = before.sequence_;
    api_port_ = before.api_port_;
    key_ = before.key_;
  }

  // False if the frame would outgrow the MTU: Finish it, and add again. An empty frame takes anything.
  bool Add(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept;
  bool Add(const Announcement& announcement) noexcept;

  bool empty() const { return size_ == prefix_size_; }

  // The datagram, valid until the next call. The encoder is then empty.
  std::string_view Finish(Instant sent) noexcept;

 private:
  bool Append(std::uint32_t tag, std::string_view message);

  const Plan& plan_;
  std::vector<char> frame_;
  std::vector<char> message_;  // scratch
  std::vector<char> packed_;   // scratch
  std::size_t prefix_size_ = 0;
  std::size_t size_ = 0;
  std::uint64_t sequence_ = 0;
  std::uint16_t api_port_ = 0;
  std::optional<BusKey> key_;
};

}  // namespace takt
