#pragma once

#include "core/document/load_context.h"

namespace takt {

// Adds the composite block types of a `types:` map, which may be null, to the context's catalog.
void DeclareBlockTypes(const Item* types, LoadContext& context);

}  // namespace takt
