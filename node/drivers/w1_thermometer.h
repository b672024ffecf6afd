#pragma once

#include <optional>
#include <string>

#include "core/parsed.h"

namespace takt {

// Whether it is the file `w1_slave` or `temperature` of a device on a 1-Wire bus.
bool IsW1Thermometer(const std::string& pattern);

// A DS18B20 or one of its kin, under the kernel's w1_therm. A read takes up to 750 ms.
class W1Thermometer {
 public:
  // In thousandths of a degree Celsius, as the kernel has it.
  Parsed<double> Read(const std::string& path);

 private:
  std::optional<double> last_;  // the reading before, if it was good
};

}  // namespace takt
