#pragma once

#include "core/devices/device.h"
#include "core/model/fields.h"
#include "core/model/load_context.h"

namespace takt {

// The simulated plant x' = A x + B u, y = C x + D u, with u held between writes. Its channels are the
// plant's inputs and then its outputs.
DeviceModel ReadStateSpacePlant(Fields& fields, LoadContext& context);

}  // namespace takt
