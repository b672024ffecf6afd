#include "core/devices/simulated_drivers.h"

#include "core/devices/csv.h"
#include "core/devices/st_plant.h"
#include "core/devices/state_space.h"
#include "core/document/catalog.h"

namespace takt {

void AddSimulatedDrivers(Catalog& catalog) {
  catalog.drivers["csv"] = ReadCsvDevice;
  catalog.drivers["st_plant"] = ReadStPlant;
  catalog.drivers["state_space"] = ReadStateSpacePlant;
}

}  // namespace takt
