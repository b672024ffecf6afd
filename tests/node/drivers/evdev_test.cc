// What needs no input device. tests/lab/devices/test_evdev.py has the rest.
#include "tests/node/drivers/hardware_driver.h"

namespace takt {
namespace {

TEST(EvdevDeviceTest, SaysWhatIsWrongWithItsKeys) {
  for (const auto& [keys, error] : std::vector<std::pair<std::string, std::string>>{
           {"read: {a: count}", "either 'path' or 'name'"},
           {"path: a, name: b, read: {a: count}", "either 'path' or 'name'"},
           {"name: b, write: {a: count}", "has no outputs"},
           {"name: b, read: {a: sped}", "speed"},
           {"name: b, axis: REL_Q, read: {a: count}", "REL_Q"},
           {"name: b, max_rate: 5, read: {a: count}", "for an axis with `rollover`"},
           {"name: b, rollover: 24, max_rate: 0, read: {a: count}", "more than 0"},
           {"name: b, read: {a: {measure: speed, window: 2s}}", "at most 1s"},
           {"name: b, read: {a: {measure: speed, standstill: 1ms}}", "shorter than window"},
           {"name: b, read: {a: {key: 28, scale: 2}}", "scale"}}) {
    EXPECT_THAT(DescribedDevice(HardwareDriver("evdev"), "{" + keys + "}").errors, testing::HasSubstr(error));
  }
}

TEST(EvdevDeviceTest, OpensWithoutItsDeviceAndSaysWhyItHasNoReading) {
  for (const auto& [address, problem] : std::vector<std::pair<std::string, std::string>>{
           {"path: /dev/null", "/dev/null is not an input device"},
           {"path: no-such-encoder", "cannot open no-such-encoder: No such file"},
           {"path: no-such-*", "matches 0"},
           {"name: takt-has-no-such-encoder", "matches 0; there are: "}}) {
    const auto device =
        DescribedDevice(HardwareDriver("evdev"), "{" + address + ", read: {a: count}}").Open();
    const std::string& wanted = problem;
    EXPECT_TRUE(DeviceSoon([&](Instant) {
      return device->Health().channels[0].problem.find(wanted) != std::string::npos;
    })) << device->Health().channels[0].problem;
    EXPECT_EQ(device->Read(0, kOrigin), std::nullopt);
  }
}

}  // namespace
}  // namespace takt
