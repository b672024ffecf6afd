#pragma once

#include <string>

#include "node/drivers/drivers.h"
#include "tests/described_device.h"

namespace takt {

inline Driver HardwareDriver(const std::string& name) {
  Catalog catalog;
  AddHardwareDrivers(catalog);
  return catalog.drivers.at(name);
}

// A reason to skip the driver's tests, or an empty text.
inline std::string WhyDriverIsMissing(const std::string& name) {
  const std::string errors = DescribedDevice(HardwareDriver(name), "{}").errors;
  return errors.find("built without") == std::string::npos ? "" : errors;
}

}  // namespace takt
