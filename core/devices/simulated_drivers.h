#pragma once

#include "core/document/catalog.h"

namespace takt {

void AddSimulatedDrivers(Catalog& catalog);

}  // namespace takt
