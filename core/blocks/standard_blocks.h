#pragma once

#include "core/document/catalog.h"

namespace takt {

void AddStandardBlocks(Catalog& catalog);

}  // namespace takt
