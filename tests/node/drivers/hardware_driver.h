#pragma once

#include <string>

#include "node/drivers/drivers.h"
#include "tests/described_device.h"

namespace takt {

// A reason to skip the driver's tests, or an empty text.
inline std::string WhyDriverIsMissing(const std::string& name) {
  Catalog catalog;
  AddHardwareDrivers(catalog);
  const std::string errors = DescribedDevice(catalog.drivers.at(name), "{}").errors;
  return errors.find("built without") == std::string::npos ? "" : errors;
}

// Ends the test as skipped if this build lacks the driver.
inline Driver HardwareDriver(const std::string& name) {
  if (const std::string why = WhyDriverIsMissing(name); !why.empty()) {
    [&] { GTEST_SKIP() << why; }();
    // GoogleTest takes this exception for a result that is already reported.
    throw testing::AssertionException({testing::TestPartResult::kSkip, __FILE__, __LINE__, why.c_str()});
  }
  Catalog catalog;
  AddHardwareDrivers(catalog);
  return catalog.drivers.at(name);
}

}  // namespace takt
