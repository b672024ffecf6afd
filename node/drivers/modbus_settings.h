#pragma once

#include <string>
#include <vector>

#include "node/drivers/conversion.h"
#include "node/drivers/modbus_request.h"
#include "node/link/pace.h"

namespace takt {

// Where a channel is in the device.
struct ModbusPoint {
  ModbusTable table = ModbusTable::kCoil;
  int address = 0;
  RawFormat format{RawFormat::Kind::kUnsigned, 2};
  Conversion conversion;
  Location where;

  int width() const { return static_cast<int>(format.bytes / 2); }
  int end() const { return address + width(); }
};

// What the keys say that both Modbus drivers have.
struct ModbusSettings {
  enum class Writes : std::uint8_t { kByCount, kSingle, kMultiple };

  std::vector<Channel> channels;
  std::vector<ModbusPoint> points;  // by channel
  LinkPace pace;
  bool low_word_first = false;
  bool low_byte_first = false;
  Writes coil_writes = Writes::kByCount;
  Writes register_writes = Writes::kByCount;

  Writes WritesOf(ModbusTable table) const { return HoldsBits(table) ? coil_writes : register_writes; }
  // The addresses that it writes. `unit` is as in "unit 1 at 192.168.1.20:502".
  // The channels that its link serves: with DeviceStart::only_safe, no read may hold up the outputs.
  std::vector<Index> Served(const DeviceStart& start) const;
  std::vector<DeviceResource> Resources(const std::string& unit) const;
};

ModbusSettings ReadModbusSettings(Fields& fields);

}  // namespace takt
