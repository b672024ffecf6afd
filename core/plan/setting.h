#pragma once

#include <cstdint>
#include <string>

namespace takt {

// Whether `takt apply` may change a key.
enum class OnApply : std::uint8_t {
  kNever,    // a service reads it once, when it starts
  kPerHost,  // likewise, but the files of two hosts may differ in it
  kFreely,
};

// A key of the system or of a node whose effective value is not its default.
struct Setting {
  std::string key;    // "bus.mtu"; of a node "clock.ptp"
  std::string value;  // the same however the file writes it
  OnApply on_apply = OnApply::kNever;
};

}  // namespace takt
