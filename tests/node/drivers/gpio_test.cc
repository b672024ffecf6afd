// Runs against the kernel's gpio-sim, as root.
#include <poll.h>

#include <filesystem>
#include <fstream>

#include "tests/node/drivers/hardware_driver.h"

namespace takt {
namespace {

using namespace std::chrono_literals;

class GpioDeviceTest : public testing::Test {
 protected:
  void SetUp() override {
    if (const std::string why = WhyDriverIsMissing("gpio"); !why.empty()) GTEST_SKIP() << why;
    std::error_code error;
    if (!std::filesystem::create_directory(sim, error))
      GTEST_SKIP() << "needs root, and a kernel with gpio-sim (CONFIG_GPIO_SIM) loaded: " << error.message();
    std::filesystem::create_directories(sim + "/bank/line3");
    std::ofstream(sim + "/bank/num_lines") << 4;
    std::ofstream(sim + "/bank/label") << "takt-panel";
    std::ofstream(sim + "/bank/line3/name") << "LAMP";
    std::ofstream(sim + "/live") << 1;
    chip = Word(sim + "/bank/chip_name");
    pins = "/sys/devices/platform/" + Word(sim + "/dev_name") + "/" + chip + "/sim_gpio";
  }

  void TearDown() override {
    if (chip.empty()) return;
    std::ofstream(sim + "/live") << 0;
    for (const char* folder : {"/bank/line3", "/bank", ""}) std::filesystem::remove(sim + folder);
  }

  static std::string Word(const std::string& path) {
    std::string word;
    std::ifstream(path) >> word;
    return word;
  }

  std::unique_ptr<Device> Open(const std::string& keys) const {
    return DescribedDevice(HardwareDriver("gpio"), "{chip: " + chip + ", " + keys + "}").Open();
  }
  bool High(int line) const { return Word(pins + std::to_string(line) + "/value") == "1"; }
  void Pull(int line, bool high) const {
    std::ofstream(pins + std::to_string(line) + "/pull") << (high ? "pull-up" : "pull-down");
  }

  // As the node does it: only when the descriptor is readable. Instants are by the monotonic clock.
  static std::optional<DeviceEvent> NextEvent(Device& device, int patience_ms) {
    pollfd readable{device.event_descriptor(), POLLIN, 0};
    while (::poll(&readable, 1, patience_ms) == 1) {
      if (const std::optional<DeviceEvent> event = device.TakeEvent(Now())) return event;
    }
    return std::nullopt;
  }
  static Instant Now() { return Instant{std::chrono::steady_clock::now().time_since_epoch()}; }

  std::string sim = "/sys/kernel/config/gpio-sim/takt-" + std::to_string(::getpid());
  std::string chip;
  std::string pins;
};

TEST_F(GpioDeviceTest, ReadsAndWritesLevelsDirectlyOrByPolling) {
  for (const std::string mode : {"", "poll: 5ms, "}) {
    const auto device =
        Open(mode + "read: {a: 0, b: {line: 1, active_low: true, bias: pull_up}}, write: {c: LAMP}");
    EXPECT_TRUE(ReadsSoon(*device, 1, Value::Bool(false)));
    for (const bool level : {true, false}) {
      Pull(0, level);
      EXPECT_TRUE(ReadsSoon(*device, 0, Value::Bool(level)));
      EXPECT_TRUE(device->Write(2, kOrigin, Value::Bool(level)) && device->Flush(kOrigin));
      EXPECT_TRUE(DeviceSoon([&](Instant) { return High(3) == level; }));
    }
  }
}

TEST_F(GpioDeviceTest, LeavesAnOutputAloneUntilItsFirstWrite) {
  for (const bool idle : {true, false}) {
    Pull(2, idle);
    const auto device = Open("write: {relay: {line: 2, active_low: true}}");
    EXPECT_EQ(High(2), idle);
    EXPECT_TRUE(device->Write(0, kOrigin, Value::Bool(idle)));
    EXPECT_EQ(High(2), !idle);
  }
}

TEST_F(GpioDeviceTest, AnEdgeCarriesItsOwnInstantAndBouncesAreDropped) {
  const auto device = Open("read: {a: 0, button: {line: 1, edge: rising, min_spacing: 500ms}}");
  const Instant before = Now();
  for (const bool level : {true, false, true, false}) Pull(1, level);
  std::this_thread::sleep_for(100ms);
  const Instant noticed = Now();
  const DeviceEvent event = NextEvent(*device, 5000).value();
  EXPECT_EQ(event.channel, 1U);
  EXPECT_EQ(event.value, Value::Bool(true));
  EXPECT_GE(event.at, before - 20ms);
  EXPECT_LT(event.at, noticed - 50ms);
  EXPECT_FALSE(NextEvent(*device, 600));
  Pull(1, true);
  EXPECT_TRUE(NextEvent(*device, 5000));
}

TEST_F(GpioDeviceTest, AShortPulseEndsWithTheTrueLevel) {
  const auto device = Open("read: {a: {line: 0, edge: both, min_spacing: 300ms}}");
  Pull(0, true);
  const DeviceEvent rise = NextEvent(*device, 5000).value();
  Pull(0, false);
  const DeviceEvent fall = NextEvent(*device, 5000).value();
  EXPECT_EQ(rise.value, Value::Bool(true));
  EXPECT_EQ(fall.value, Value::Bool(false));
  EXPECT_GE(fall.at - rise.at, 280ms);
}

// What the check before a start says of an input line. Empty if it is there.
std::string GpioLineProblem(const std::string& chip, const std::string& line) {
  const DescribedDevice device(HardwareDriver("gpio"), "{chip: " + chip + ", read: {a: " + line + "}}");
  try {
    device.model.check();
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return device.errors;
}

TEST_F(GpioDeviceTest, FindsALineThatIsInUseByEachNameOfItsChip) {
  const auto holder = Open("read: {a: LAMP}");
  const std::string number = chip.substr(std::string_view("gpiochip").size());
  for (const std::string& name : {chip, "/dev/" + chip, number, std::string("takt-panel")}) {
    for (const char* line : {"3", "LAMP"}) EXPECT_EQ(GpioLineProblem(name, line), "");
    for (const char* line : {"4", "-1", "HORN"})
      EXPECT_THAT(GpioLineProblem(name, line), testing::HasSubstr("has no line"));
  }
}

TEST(GpioLineTest, SaysHowToListChipsIfThereIsNoSuchChip) {
  for (const std::string name : {"gpiochip999", "/dev/gpiochip999", "999", "no-such-label", "/dev/null"}) {
    EXPECT_THAT(GpioLineProblem(name, "0"),
                testing::ContainsRegex("cannot open GPIO chip " + name + ": .*(gpiodetect|group)"));
  }
}

TEST_F(GpioDeviceTest, SaysWhoHasALine) {
  using testing::HasSubstr;
  using testing::ThrowsMessage;
  const auto first = Open("read: {a: 0}");
  EXPECT_THAT([&] { Open("read: {a: 0}"); }, ThrowsMessage<std::runtime_error>(HasSubstr("'takt' has it")));
  EXPECT_THAT([&] { Open("read: {a: 9}"); }, ThrowsMessage<std::runtime_error>(HasSubstr("has no line 9")));
}

}  // namespace
}  // namespace takt
