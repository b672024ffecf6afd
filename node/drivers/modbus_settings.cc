#include "node/drivers/modbus_settings.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/devices/channel_map.h"

namespace takt {
namespace {

ModbusPoint ReadModbusPoint(Fields& keys, Channel& channel) {
  ModbusPoint point{.where = keys.where()};
  int given = 0;
  for (std::size_t table = 0; table < kModbusTables.size(); ++table) {
    if (keys.Optional(kModbusTables[table]) == nullptr) continue;
    ++given;
    point.table = static_cast<ModbusTable>(table);
    point.address = static_cast<int>(keys.Integer(kModbusTables[table], 0, 65535).value_or(0));
  }
  const bool writable = point.table == ModbusTable::kCoil || point.table == ModbusTable::kHoldingRegister;
  if (given != 1 || (channel.output && !writable)) {
    keys.diagnostics().Error(point.where,
                             fmt::format("{} needs one address: coil{} holding_register", keys.subject(),
                                         channel.output ? " or" : ", discrete_input, input_register or"));
    keys.Abandon();
  } else if (HoldsBits(point.table)) {
    channel.type = point.conversion.type = Type::kBool;
  } else {
    point.format = ReadRawFormat(keys, 2).value_or(point.format);
    point.conversion = ReadConversion(keys, channel);
    if (point.end() > 65536) keys.Error("format", "its registers would end beyond address 65535");
  }
  return point;
}

void ReadModbusWriteFunctions(Fields& fields, ModbusSettings& settings) {
  using Writes = ModbusSettings::Writes;
  for (const Item& item : ReadOneOrMore(fields.Optional("write_function"))) {
    const std::string number = item.is_scalar() ? item.scalar.text : "";
    const bool coils = number == "5" || number == "15";
    Writes& writes = coils ? settings.coil_writes : settings.register_writes;
    if ((!coils && number != "6" && number != "16") || writes != Writes::kByCount) {
      fields.diagnostics().Error(
          item.where,
          "write_function takes 6 or 16 for registers, 5 or 15 for coils, or one of each, "
          "as in [15, 16]");
    }
    writes = number == "5" || number == "6" ? Writes::kSingle : Writes::kMultiple;
  }
}

void CheckModbusOutputs(const ModbusSettings& settings, Diagnostics& diagnostics) {
  std::vector<ModbusPoint> outputs;
  for (std::size_t i = 0; i < settings.points.size(); ++i) {
    if (settings.channels[i].output) outputs.push_back(settings.points[i]);
  }
  std::ranges::stable_sort(outputs, {},
                           [](const ModbusPoint& point) { return std::pair(point.table, point.address); });
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    const ModbusPoint& point = outputs[i];
    if (i > 0 && point.table == outputs[i - 1].table && point.address < outputs[i - 1].end())
      diagnostics.Error(point.where, fmt::format("another channel writes address {} too", point.address));
    if (point.width() > 1 && settings.register_writes == ModbusSettings::Writes::kSingle) {
      diagnostics.Error(point.where,
                        "function 6 writes one register at a time, so the device would act on half of this "
                        "value; use a format of 16 bits, or `write_function: 16`");
    }
  }
}

}  // namespace

std::vector<Index> ModbusSettings::Served(const DeviceStart& start) const {
  std::vector<Index> served;
  for (Index channel = 0; channel < channels.size(); ++channel) {
    if (channels[channel].output || !start.only_safe) served.push_back(channel);
  }
  return served;
}

std::vector<DeviceResource> ModbusSettings::Resources(const std::string& unit) const {
  std::vector<DeviceResource> resources;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!channels[i].output) continue;
    const std::string_view table = kModbusTables[static_cast<std::size_t>(points[i].table)];
    for (int address = points[i].address; address < points[i].end(); ++address)
      resources.push_back({fmt::format("{} {} of {}", table, address, unit)});
  }
  return resources;
}

ModbusSettings ReadModbusSettings(Fields& fields) {
  const std::size_t errors = fields.diagnostics().count();
  ModbusSettings settings;
  LinkPace& pace = settings.pace;
  settings.channels = ReadChannelMaps(fields, "holding_register", [&](Fields& keys, Channel& channel) {
    settings.points.push_back(ReadModbusPoint(keys, channel));
    ReadInputKeys(keys, channel, pace);
  });
  ReadModbusWriteFunctions(fields, settings);
  if (fields.diagnostics().count() == errors) CheckModbusOutputs(settings, fields.diagnostics());
  settings.low_word_first = fields.Choice("word_order", {"high_first", "low_first"}) == 1U;
  settings.low_byte_first = fields.Choice("byte_order", {"high_first", "low_first"}) == 1U;
  pace.timeout = fields.PositiveDuration("timeout").value_or(std::chrono::milliseconds(250));
  if (pace.timeout < std::chrono::milliseconds(1) || pace.timeout > std::chrono::seconds(10))
    fields.Error("timeout", "timeout must be from 1ms to 10s");
  ReadPollKeys(fields, pace);
  pace.rewrite = pace.poll;  // feeds the device's watchdog
  ReadRewriteKey(fields, pace);
  return settings;
}

}  // namespace takt
