#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "node/drivers/can_signal.h"
#include "node/drivers/dbc.h"
#include "node/link/pace.h"

namespace takt {

struct CanChannel {
  CanId id;
  CanSignal signal;
  Conversion conversion;
  std::size_t length = 0;  // an input is not taken from a shorter frame
  std::optional<CanSignal> multiplexor;
  MultiplexorValues sent_with;  // empty unless it is multiplexed

  // For an input, and a frame with its id that is long enough. False if the frame has other signals.
  bool Tell(const CanFrame& frame, LinkNews& news, Index input, LinkClock::time_point taken) const;
};

// A frame that the device sends. A multiplexed message has one for each value of its multiplexor.
struct SentCanFrame {
  CanFrame start;  // with the bits that no channel writes
  std::vector<Index> outputs;
};

// Which channel is where in which frame.
struct CanLayout {
  std::vector<Channel> channels;
  std::vector<CanChannel> places;  // by channel
  std::vector<SentCanFrame> sent;

  // All its outputs must have a value.
  CanFrame Build(const SentCanFrame& frame, std::span<const std::optional<Value>> values) const;
};

// Reads a device's keys `dbc`, `max_age`, `read` and `write`. Each input gets a `max_age` in `pace`.
CanLayout ReadCanLayout(Fields& fields, LoadContext& context, LinkPace& pace);

}  // namespace takt
