#include "node/drivers/conversion.h"

#include "tests/node/drivers/hardware_driver.h"

namespace takt {
namespace {

TEST(RawFormat, RoundsAndSaturatesAndNeverWraps) {
  using Kind = RawFormat::Kind;
  struct Case {
    RawFormat format;
    double raw;
    std::uint64_t bits;
    double back;
  };
  for (const Case& c : std::vector<Case>{
           {{Kind::kSigned, 2}, -2.6, 0xFFFD, -3},
           {{Kind::kSigned, 2}, 40000, 0x7FFF, 32767},
           {{Kind::kSigned, 2}, -40000, 0x8000, -32768},
           {{Kind::kUnsigned, 2}, -1, 0, 0},
           {{Kind::kUnsigned, 1}, 256, 0xFF, 255},
           {{Kind::kSigned, 8}, 1e300, 0x7FFF'FFFF'FFFF'FFFF, 0x1p63},
           {{Kind::kSigned, 8}, -1e300, 0x8000'0000'0000'0000, -0x1p63},
           {{Kind::kUnsigned, 8}, 1e300, ~std::uint64_t{0}, 0x1p64},
           {{Kind::kFloat, 4}, 1.5, 0x3FC0'0000, 1.5},
           {{Kind::kFloat, 4}, 1e300, 0x7F7F'FFFF, 0x1.fffffep127},
       }) {
    EXPECT_EQ(c.format.Encode(c.raw), c.bits) << c.raw;
    EXPECT_EQ(c.format.Decode(c.bits), c.back) << c.raw;
  }
}

TEST(Conversion, ScalesBothWaysAndRefusesWhatTheTypeCannotHold) {
  const Conversion celsius{Type::kInt, 0.5, -40};
  EXPECT_EQ(celsius.FromRaw(120), Value::Integer(20));
  EXPECT_EQ(celsius.ToRaw(Value::Integer(20)), 120);
  for (const double raw : {1e5, 1e300, std::nan("")}) EXPECT_EQ(celsius.FromRaw(raw), std::nullopt);
}

TEST(Drivers, NameTheCauseOfEachMistake) {
  struct Case {
    Driver driver;
    std::string keys;
    std::string error;
  };
  for (const Case& c : std::vector<Case>{
           {HardwareDriver("file"), "{poll: 1s}", "needs channels under 'read' or 'write'"},
           {HardwareDriver("file"), "{read: {a: x}, write: {a: y}}", "two channels named 'a'"},
           {HardwareDriver("file"), "{read: {a: {path: x, scale: 0}}}", "scale cannot be zero"},
           {HardwareDriver("file"), "{read: {a: {path: x, type: bool, offset: 1}}}",
            "'offset' has no effect"},
           {HardwareDriver("file"), "{read: {a: x}, poll: 1s, max_age: 1s}",
            "max_age must be longer than poll"},
           {HardwareDriver("udp"), "{read: {a: flaot32}, listen: '127.0.0.1:1'}",
            "1:12: format cannot be 'flaot32'"},
           {HardwareDriver("udp"), "{read: {a: int8}, listen: 25000}", "listen needs a host and a port"},
           {HardwareDriver("udp"), "{write: {a: int8}}", "needs 'send_to'"},
           {HardwareDriver("udp"), "{write: {a: int8}, send_to: 'h:1', max_age: 1s}",
            "'max_age' has no effect"},
           {HardwareDriver("gpio"), "{chip: 0, read: {a: 4}, write: {b: 4}}", "uses line 4 too"},
           {HardwareDriver("gpio"), "{chip: 0, read: {a: {line: 4, min_spacing: 1ms}}}",
            "for a line with `edge`"},
           {HardwareDriver("gpio"), "{chip: 0, poll: 5ms, read: {a: {line: 4, edge: both}}}",
            "raises no events"},
       }) {
    EXPECT_THAT(DescribedDevice(c.driver, c.keys).errors, testing::HasSubstr(c.error)) << c.keys;
  }
}

}  // namespace
}  // namespace takt
