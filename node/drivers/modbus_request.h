#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace takt {

// In the order of the functions that read them, 1 to 4.
enum class ModbusTable : std::uint8_t { kCoil, kDiscreteInput, kHoldingRegister, kInputRegister };
inline constexpr std::array<std::string_view, 4> kModbusTables{"coil", "discrete_input", "holding_register",
                                                               "input_register"};
inline constexpr int kMaxPerModbusRequest = 123;  // what function 16 can write

constexpr bool HoldsBits(ModbusTable table) { return table <= ModbusTable::kDiscreteInput; }

// A function code and its data, without what TCP or a serial line puts around them.
using ModbusBytes = std::vector<std::uint8_t>;
// A bit is handled as a register that holds 0 or 1.
using ModbusWords = std::vector<std::uint16_t>;

// libmodbus frames requests, but its own would take the confirmation of any write for that of this one.
class ModbusRequest {
 public:
  static ModbusRequest Read(ModbusTable table, int address, int count);
  // With function 15 or 16 if `multiple`, and otherwise with 5 or 6.
  static ModbusRequest Write(ModbusTable table, int address, const ModbusWords& words, bool multiple);

  const ModbusBytes& bytes() const { return bytes_; }
  int function() const { return bytes_[0]; }
  std::size_t AnswerSize() const;
  // "write holding_register 10"
  std::string Describe() const;

  // Whether it is an answer to this request, which may be a refusal.
  bool Fits(std::span<const std::uint8_t> answer) const;
  // Of a good answer to a read.
  ModbusWords WordsOf(const ModbusBytes& answer) const;

 private:
  ModbusRequest(int function, ModbusTable table, int address, int count);
  bool reads() const { return function() <= 4; }
  std::size_t DataSize() const;

  ModbusTable table_;
  int address_;
  int count_;
  ModbusBytes bytes_;
};

// The exception code of an answer that fits, or zero.
int ModbusRefusalIn(const ModbusBytes& answer);
// The cause and the remedy.
std::string ExplainModbusRefusal(int code, int function);

}  // namespace takt
