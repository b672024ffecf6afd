#pragma once

#include "core/document/fields.h"
#include "core/document/load_context.h"
#include "core/plan/device.h"

namespace takt {

// A simulated device that plays back the readings in a CSV file, from the origin or from its own start if
// that is later. What is written to it is discarded.
DeviceModel ReadCsvDevice(Fields& fields, LoadContext& context);

}  // namespace takt
