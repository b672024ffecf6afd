#pragma once

#include "core/devices/device.h"
#include "core/model/fields.h"
#include "core/model/load_context.h"

namespace takt {

// A simulated device that plays back the readings in a CSV file, from the origin or from its own start if
// that is later. What is written to it is discarded.
DeviceModel ReadCsvDevice(Fields& fields, LoadContext& context);

}  // namespace takt
