#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "node/drivers/conversion.h"

namespace takt {

inline constexpr std::size_t kMaxMqttPayload = std::size_t{64} * 1024;

// Where and how a channel's value stands in a payload.
struct PayloadField {
  struct Words {
    std::string on;
    std::string off;
  };

  Index channel = 0;
  Conversion conversion;
  std::vector<std::string> path{};  // into JSON; empty if the value is the whole payload
  std::optional<Words> words{};     // of a bool
};

// For each field its value, or the cause and the remedy.
std::vector<Parsed<Value>> DecodePayload(std::string_view payload, std::span<const PayloadField> fields);

// Of one field without a path, or of several with paths that do not overlap. `values` goes by channel, and
// fields without one are left out.
std::string EncodePayload(std::span<const PayloadField> fields, std::span<const std::optional<Value>> values);

}  // namespace takt
