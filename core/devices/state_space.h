#pragma once

#include "core/document/fields.h"
#include "core/document/load_context.h"
#include "core/plan/device.h"

namespace takt {

// The simulated plant x' = A x + B u, y = C x + D u, with u held between writes. Its channels are the
// plant's inputs and then its outputs.
DeviceModel ReadStateSpacePlant(Fields& fields, LoadContext& context);

}  // namespace takt
