#pragma once

#include <optional>
#include <string>

#include "core/wire/frame_encoder.h"

namespace takt::testing {

// Makes one process's datagrams by hand, numbered from 1.
class FrameMaker {
 public:
  FrameMaker(const Plan& plan, const FrameHeader& header) : encoder_(plan, header) {}

  void Add(Index signal, const SignalStamp& stamp, std::span<const Value> values) {
    content_.Add(signal, stamp, values);
  }
  void Add(const Announcement& announcement) { content_.announcements.push_back(announcement); }
  std::string Finish(Instant sent) {
    content_.sent = sent;
    ++content_.sequence;
    std::string datagram(encoder_.Encode(content_, api_port, key));
    content_.Clear();
    return datagram;
  }

  std::uint16_t api_port = 0;
  std::optional<BusKey> key;

 private:
  FrameEncoder encoder_;
  FrameContent content_;
};

}  // namespace takt::testing
