#pragma once

#include "core/document/catalog.h"

namespace takt {

// Adds those of CMakeLists.txt in this folder. One that this build lacks refuses each device, and names the
// package to install.
void AddHardwareDrivers(Catalog& catalog);

}  // namespace takt
