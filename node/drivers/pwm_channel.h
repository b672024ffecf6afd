#pragma once

#include <optional>
#include <string>

#include "core/document/fields.h"
#include "core/parsed.h"

namespace takt {

// A PWM output in sysfs. The calls that return a text return their problem, or an empty text.
struct PwmChannel {
  std::string chip;  // its folder, which may have wildcards
  std::string number;
  Duration period{};
  bool inverted = false;

  // Exports it, and waits up to `patience` for udev to grant the rights to it. Does not change the output.
  std::string Export(Duration patience) const;
  // Exports, sets up and enables it as far as needed. `duty` saturates at 0 and 1.
  std::string Set(double duty) const;
};

// `folder` is the value of the key `pwm`. Reads `period` and `polarity`.
PwmChannel ReadPwmChannel(Fields& keys, const std::string& folder);

}  // namespace takt
