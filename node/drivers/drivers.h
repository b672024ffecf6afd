#pragma once

#include "core/document/catalog.h"
#include "core/plan/device.h"

namespace takt {

// docs/devices.md has each driver's keys.
DeviceModel ReadFileDevice(Fields& fields, LoadContext& context);
DeviceModel ReadGpioDevice(Fields& fields, LoadContext& context);
DeviceModel ReadModbusDevice(Fields& fields, LoadContext& context);
DeviceModel ReadUdpDevice(Fields& fields, LoadContext& context);

inline void AddHardwareDrivers(Catalog& catalog) {
  catalog.drivers["file"] = ReadFileDevice;
  catalog.drivers["gpio"] = ReadGpioDevice;
  catalog.drivers["modbus_tcp"] = ReadModbusDevice;
  catalog.drivers["udp"] = ReadUdpDevice;
}

}  // namespace takt
