#include "node/drivers/modbus_request.h"

#include <fmt/core.h>
#include <modbus.h>

#include <algorithm>

namespace takt {
namespace {

constexpr int kModbusRefusalBit = 0x80;

void AppendModbusWord(ModbusBytes& bytes, int word) {
  bytes.push_back(static_cast<std::uint8_t>(word >> 8));
  bytes.push_back(static_cast<std::uint8_t>(word));
}

std::string RemedyForModbusFunction(int function) {
  switch (function) {
    case MODBUS_FC_WRITE_SINGLE_COIL:
      return "try `write_function: 15`";
    case MODBUS_FC_WRITE_SINGLE_REGISTER:
      return "try `write_function: 16`";
    case MODBUS_FC_WRITE_MULTIPLE_COILS:
      return "try `write_function: 5`";
    case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
      return "try `write_function: 6`";
    default:
      return "look up in its manual which table has the value";
  }
}

}  // namespace

ModbusRequest::ModbusRequest(int function, ModbusTable table, int address, int count)
    : table_(table), address_(address), count_(count), bytes_{static_cast<std::uint8_t>(function)} {
  AppendModbusWord(bytes_, address);
}

ModbusRequest ModbusRequest::Read(ModbusTable table, int address, int count) {
  ModbusRequest request(static_cast<int>(table) + 1, table, address, count);
  AppendModbusWord(request.bytes_, count);
  return request;
}

ModbusRequest ModbusRequest::Write(ModbusTable table, int address, const ModbusWords& words, bool multiple) {
  const bool bits = HoldsBits(table);
  if (!multiple) {
    ModbusRequest request(bits ? MODBUS_FC_WRITE_SINGLE_COIL : MODBUS_FC_WRITE_SINGLE_REGISTER, table,
                          address, 1);
    AppendModbusWord(request.bytes_, bits && words[0] != 0 ? 0xFF00 : words[0]);
    return request;
  }
  ModbusRequest request(bits ? MODBUS_FC_WRITE_MULTIPLE_COILS : MODBUS_FC_WRITE_MULTIPLE_REGISTERS, table,
                        address, static_cast<int>(words.size()));
  ModbusBytes& bytes = request.bytes_;
  AppendModbusWord(bytes, request.count_);
  bytes.push_back(static_cast<std::uint8_t>(request.DataSize()));
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (bits) {
      if (i % 8 == 0) bytes.push_back(0);
      bytes.back() = static_cast<std::uint8_t>(bytes.back() | words[i] << (i % 8));
    } else {
      AppendModbusWord(bytes, words[i]);
    }
  }
  return request;
}

std::size_t ModbusRequest::DataSize() const {
  return static_cast<std::size_t>(HoldsBits(table_) ? (count_ + 7) / 8 : 2 * count_);
}

std::size_t ModbusRequest::AnswerSize() const { return reads() ? 2 + DataSize() : 5; }

std::string ModbusRequest::Describe() const {
  return fmt::format("{} {} {}{}", reads() ? "read" : "write",
                     kModbusTables[static_cast<std::size_t>(table_)], address_,
                     count_ > 1 ? fmt::format(" to {}", address_ + count_ - 1) : "");
}

// A write is confirmed with its address, and its value or count.
bool ModbusRequest::Fits(std::span<const std::uint8_t> answer) const {
  if (answer.size() == 2 && answer[0] == (function() | kModbusRefusalBit)) return answer[1] != 0;
  if (answer.size() != AnswerSize() || answer[0] != function()) return false;
  return reads() ? answer[1] == DataSize()
                 : std::ranges::equal(answer, std::span(bytes_).first(answer.size()));
}

ModbusWords ModbusRequest::WordsOf(const ModbusBytes& answer) const {
  const auto data = std::span(answer).subspan(2);
  ModbusWords words(static_cast<std::size_t>(count_));
  for (std::size_t i = 0; i < words.size(); ++i) {
    words[i] = static_cast<std::uint16_t>(HoldsBits(table_) ? (data[i / 8] >> (i % 8)) & 1
                                                            : data[2 * i] << 8 | data[2 * i + 1]);
  }
  return words;
}

int ModbusRefusalIn(const ModbusBytes& answer) {
  return (answer[0] & kModbusRefusalBit) != 0 ? answer[1] : 0;
}

std::string ExplainModbusRefusal(int code, int function) {
  switch (code) {
    case MODBUS_EXCEPTION_ILLEGAL_FUNCTION:
      return fmt::format("it refuses function {} (exception 1); {}", function,
                         RemedyForModbusFunction(function));
    case MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS:
      return "it has no such address (exception 2); addresses count from 0, so a manual's 40001 is "
             "holding_register 0";
    case MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE:
      return function <= MODBUS_FC_READ_INPUT_REGISTERS
                 ? "it refuses the length of the request (exception 3); check `format`"
                 : "it refuses the value (exception 3); keep the output within the device's range, and check "
                   "`scale` and `format`";
    case MODBUS_EXCEPTION_ACKNOWLEDGE:
    case MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY:
      return fmt::format("it is busy (exception {}); if that lasts, raise `poll`", code);
    case MODBUS_EXCEPTION_GATEWAY_PATH:
    case MODBUS_EXCEPTION_GATEWAY_TARGET:
      return fmt::format(
          "the gateway cannot reach the unit (exception {}); check `unit`, and the unit's power and cable",
          code);
    default:
      return fmt::format("it reports a fault (exception {}); look that up in its manual", code);
  }
}

}  // namespace takt
