// A file stands in for the watchdog. tests/lab/devices/test_watchdog.py has the kernel's.
#include <fcntl.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>

#include "lib/platform/descriptor.h"
#include "lib/platform/file.h"

#include "tests/node/drivers/hardware_driver.h"

namespace takt {
namespace {

using namespace std::chrono_literals;

class WatchdogDeviceTest : public testing::Test {
 protected:
  WatchdogDeviceTest() { std::ofstream(path).flush(); }
  ~WatchdogDeviceTest() override { std::filesystem::remove(path); }

  DescribedDevice Described(const std::string& keys = "") const {
    return {HardwareDriver("watchdog"), "{path: " + path + keys + "}"};
  }
  // As the node does it, with a safe value of FALSE. Returns whether the write arrived.
  bool Feed(Device& device, bool value) {
    now += 1s;
    const bool taken =
        value ? device.Write(0, now, Value::Bool(true)) : device.WriteSafe(0, now, Value::Bool(false));
    device.Flush(now);
    std::optional<DeviceEvent> receipt;
    return taken && DeviceSoon([&](Instant) { return (receipt = device.TakeEvent(now)).has_value(); }) &&
           !receipt->refused;
  }
  std::string Written() const { return ReadWholeFile(path).value.value(); }

  std::string path = testing::TempDir() + "takt-watchdog-" + std::to_string(::getpid());
  Instant now;
};

TEST_F(WatchdogDeviceTest, IsFedOnceForEachTrueAndDisarmedAtTheExit) {
  auto device = Described(", timeout: 5s").Open();
  for (const bool value : {false, true, true, false, true}) EXPECT_TRUE(Feed(*device, value));
  std::this_thread::sleep_for(250ms);
  EXPECT_EQ(Written(), "...");
  EXPECT_EQ(device->Health().advice, "");
  device.reset();
  EXPECT_EQ(Written(), "...V");
}

TEST_F(WatchdogDeviceTest, StaysArmedAtTheExitIfTheFileSaysSo) {
  EXPECT_TRUE(Feed(*Described(", at_exit: stay_armed").Open(), true));
  EXPECT_EQ(Written(), ".");
}

TEST_F(WatchdogDeviceTest, SafeValuesAloneNeitherArmNorDisarmIt) {
  for (const bool only_safe : {false, true}) {
    const auto device = Described().model.open({.only_safe = only_safe});
    EXPECT_TRUE(Feed(*device, false));
    EXPECT_EQ(device->Close(), "");
  }
  EXPECT_EQ(Written(), "");
}

TEST_F(WatchdogDeviceTest, ASafeValueOfTrueIsRefused) {
  auto device = Described().Open();
  EXPECT_FALSE(device->WriteSafe(0, now, Value::Bool(true)));
  device->Flush(now);
  EXPECT_THAT(device->Health().channels[0].problem, testing::HasSubstr("`safe: FALSE`"));
  device.reset();
  EXPECT_EQ(Written(), "");
}

TEST_F(WatchdogDeviceTest, ItsSuccessorTakesItOverArmed) {
  const DescribedDevice next = Described(", timeout: 9s");
  auto device = Described().Open();
  EXPECT_TRUE(Feed(*device, true));
  device->GiveWay();
  device.reset();
  EXPECT_EQ(Written(), ".");
  next.Open();
  EXPECT_EQ(Written(), ".V");
}

TEST_F(WatchdogDeviceTest, AdvisesAgainstWritesThatAreTooSeldom) {
  const auto device = Described(", timeout: 1s").Open();
  EXPECT_TRUE(Feed(*device, true) && Feed(*device, true));
  EXPECT_THAT(device->Health().advice, testing::HasSubstr("raise `timeout`"));
}

TEST_F(WatchdogDeviceTest, OneThatStallsOrDisappearsFailsTheWriteUntilItIsBack) {
  std::filesystem::remove(path);
  EXPECT_THAT([&] { Described().Open(); },
              testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr("cannot write " + path)));
  ASSERT_EQ(::mkfifo(path.c_str(), 0600), 0);
  Descriptor peer(::open(path.c_str(), O_RDWR | O_NONBLOCK));
  const auto device = Described().Open();
  EXPECT_TRUE(Feed(*device, true));
  while (::write(peer.get(), "x", 1) == 1) continue;
  EXPECT_FALSE(Feed(*device, true));
  const auto says = [&](const char* problem) {
    return DeviceSoon([&](Instant) { return device->Health().channels[0].problem.starts_with(problem); });
  };
  EXPECT_TRUE(says("cannot feed"));
  peer = {};
  EXPECT_TRUE(says("cannot open"));
  peer = Descriptor(::open(path.c_str(), O_RDWR | O_NONBLOCK));
  EXPECT_TRUE(DeviceSoon([&](Instant) { return !device->Health().channels[0].failing; }));
}

TEST_F(WatchdogDeviceTest, TakesOnlyWholeSeconds) {
  EXPECT_THAT(Described(", timeout: 1500ms").errors, testing::HasSubstr("whole number of seconds"));
}

}  // namespace
}  // namespace takt
