#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "core/wire/bus_key.h"
#include "core/wire/frame.h"
#include "core/wire/frame_content.h"

namespace takt {

// Turns one sender's frames into bytes. Once constructed it never allocates.
class FrameEncoder {
 public:
  // `header` gives what all frames share: everything but `sequence`, `sent` and `api_port`.
  FrameEncoder(const Plan& plan, const FrameHeader& header);

  // The datagram, valid until the next call. The content must be one message, or fit the MTU.
  std::string_view Encode(const FrameContent& content, std::uint16_t api_port,
                          const std::optional<BusKey>& key) noexcept;

 private:
  std::string_view Message(const FrameContent::Signal& signal, std::span<const Value> values);
  std::string_view Message(const Announcement& announcement);

  const Plan& plan_;
  std::vector<char> frame_;
  std::vector<char> message_;  // scratch
  std::vector<char> packed_;   // scratch
  std::size_t prefix_size_ = 0;
};

}  // namespace takt
