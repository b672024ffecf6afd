#include "tests/node/drivers/hardware_driver.h"

namespace takt {
namespace {

TEST(Modbus, NamesTheCauseOfEachMistake) {
  if (const std::string why = WhyDriverIsMissing("modbus_tcp"); !why.empty()) GTEST_SKIP() << why;
  struct Case {
    std::string driver;
    std::string keys;
    std::string error;
  };
  for (const Case& c : std::vector<Case>{
           {"modbus_tcp", "{address: h, write: {a: {input_register: 1}}}",
            "needs one address: coil or holding"},
           {"modbus_tcp", "{address: h, read: {a: {coil: 1, scale: 2}}}", "unknown key 'scale'"},
           {"modbus_tcp", "{address: h, read: {a: {holding_register: 65535, format: int32}}}", "beyond"},
           {"modbus_tcp", "{address: h, write: {a: {holding_register: 1, format: int32}, b: 2}}",
            "writes address 2 too"},
           {"modbus_tcp", "{address: h, write_function: 3, write: {a: 1}}", "takes 6 or 16 for registers"},
           {"modbus_tcp", "{address: h, write_function: [6, 16], write: {a: 1}}", "or one of each"},
           {"modbus_tcp", "{address: h, write_function: 6, write: {a: {holding_register: 1, format: int32}}}",
            "half of this value"},
           {"modbus_rtu", "{read: {a: 1}}", "needs 'port'"},
           {"modbus_rtu", "{port: '', read: {a: 1}}", "port needs a path"},
           {"modbus_rtu", "{port: p, baud: 14400, read: {a: 1}}", "baud cannot be '14400'"},
           {"modbus_rtu", "{port: p, unit: 0, read: {a: 1}}", "from 1 to 247"},
       }) {
    EXPECT_THAT(DescribedDevice(HardwareDriver(c.driver), c.keys).errors, testing::HasSubstr(c.error))
        << c.keys;
  }
}

}  // namespace
}  // namespace takt
