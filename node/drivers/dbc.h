// What a DBC file says of messages and signals. Its contents are not judged here: a file describes a whole
// bus, and a fault in a message that is not used must not stand in the way.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/document/load_context.h"
#include "node/drivers/can_signal.h"

namespace takt {

// First and last of each run of a multiplexor's raw values.
using MultiplexorValues = std::vector<std::pair<std::uint64_t, std::uint64_t>>;

struct DbcSignal {
  std::string name;
  std::string short_name;  // differs if the name is longer than the 32 characters that an SG_ line takes
  Location where;
  CanSignal place;
  double factor = 1;
  double offset = 0;
  double min = 0;
  double max = 0;
  std::optional<long double> start_value;  // raw, if the signal has one of its own
  bool is_multiplexor = false;
  MultiplexorValues sent_with;   // empty unless it is multiplexed
  std::string multiplexor;       // the short name; empty for the message's only one
  std::uint64_t value_type = 0;  // 1 and 2 are floats of 32 and 64 bits
};

struct DbcMessage {
  std::string name;
  std::string short_name;
  Location where;
  CanId id;
  std::size_t length = 0;
  bool fd = false;  // by its attribute
  bool bit_rate_switch = false;
  bool j1939 = false;
  Duration cycle{};  // zero if unknown
  long double default_start_value = 0;
  std::vector<DbcSignal> signals;
};

// `path` is as the system file has it at `where`. Reports the first fault, and then gives nothing.
std::optional<std::vector<DbcMessage>> ReadDbc(const std::string& path, Location where, LoadContext& context);

}  // namespace takt
