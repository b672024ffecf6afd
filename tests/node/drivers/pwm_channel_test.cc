// A folder stands in for a PWM chip. tests/lab/devices/test_pwm.py has the kernel's.
#include "node/drivers/pwm_channel.h"

#include <sys/inotify.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <future>

#include "lib/platform/descriptor.h"
#include "node/drivers/device_file.h"

#include "tests/node/drivers/hardware_driver.h"

namespace takt {
namespace {

using namespace std::chrono_literals;

class PwmChannelTest : public testing::Test {
 protected:
  PwmChannelTest() {
    std::filesystem::create_directories(chip);
    std::ofstream(chip + "/export").flush();
  }
  ~PwmChannelTest() override { std::filesystem::remove_all(chip); }

  void MakeChannel(int period, const char* polarity, int enable) const {
    std::filesystem::create_directories(chip + "/new");
    std::ofstream(chip + "/new/period") << period << "\n";
    std::ofstream(chip + "/new/duty_cycle") << period << "\n";
    std::ofstream(chip + "/new/polarity") << polarity << "\n";
    std::ofstream(chip + "/new/enable") << enable << "\n";
    std::filesystem::remove_all(chip + "/pwm1");
    std::filesystem::rename(chip + "/new", chip + "/pwm1");
  }
  std::string Text(const std::string& name) const {
    return ReadDeviceText(chip + "/" + name).value.value_or("");
  }

  // The files that it writes, in their order.
  std::string WritesOfSet(double duty) const {
    const Descriptor watch(::inotify_init1(IN_NONBLOCK));
    ::inotify_add_watch(watch.get(), (chip + "/pwm1").c_str(), IN_CLOSE_WRITE);
    EXPECT_EQ(channel.Set(duty), "");
    std::array<char, 4096> buffer{};
    const ssize_t size = ::read(watch.get(), buffer.data(), buffer.size());
    std::string names;
    for (ssize_t at = 0; at < size;) {
      inotify_event event;
      std::memcpy(&event, buffer.data() + at, sizeof event);
      names += (at == 0 ? "" : " ") + std::string(buffer.data() + at + sizeof event);
      at += static_cast<ssize_t>(sizeof event + event.len);
    }
    return names;
  }

  std::string chip = testing::TempDir() + "takt-pwmchip-" + std::to_string(::getpid());
  PwmChannel channel{chip, "1", 1000ns};
};

TEST_F(PwmChannelTest, IsSetUpInAnOrderThatGivesNoPulse) {
  for (const auto& [period, polarity, enable, writes] :
       std::vector<std::tuple<int, const char*, int, const char*>>{
           {0, "normal", 0, "period duty_cycle enable"},
           {5000, "normal", 1, "duty_cycle period"},
           {500, "normal", 1, "period duty_cycle"},
           {1000, "inversed", 1, "enable duty_cycle polarity enable"},
           {1000, "normal", 1, "duty_cycle"}}) {
    MakeChannel(period, polarity, enable);
    EXPECT_EQ(WritesOfSet(0.25), writes);
    EXPECT_THAT((std::array{Text("pwm1/period"), Text("pwm1/duty_cycle"), Text("pwm1/polarity"),
                            Text("pwm1/enable")}),
                testing::ElementsAre("1000", "250", "normal", "1"));
  }
}

TEST_F(PwmChannelTest, AnIdleOutputGetsAShorterPeriodBeforeItsDuty) {
  MakeChannel(5000, "normal", 1);
  std::ofstream(chip + "/pwm1/duty_cycle") << "0\n";
  EXPECT_EQ(WritesOfSet(0.25), "period duty_cycle");
}

TEST_F(PwmChannelTest, TheDutySaturates) {
  MakeChannel(0, "normal", 0);
  for (const auto& [duty, nanos] :
       {std::pair{1.5, "1000"}, {-0.2, "0"}, {1e300, "1000"}, {std::nan(""), "0"}}) {
    EXPECT_EQ(channel.Set(duty), "");
    EXPECT_EQ(Text("pwm1/duty_cycle"), nanos);
  }
}

TEST_F(PwmChannelTest, TheDeviceWaitsForTheChannelThatItExportsAndLeavesItDisabled) {
  auto kernel = std::async(std::launch::async, [this] {
    EXPECT_TRUE(DeviceSoon([this](Instant) { return Text("export") == "1"; }));
    std::this_thread::sleep_for(100ms);
    MakeChannel(0, "normal", 0);
  });
  auto device =
      DescribedDevice(HardwareDriver("file"),
                      "write: {a: {pwm: " + chip + "*/pwm1, period: 2us, scale: 100, polarity: inverted}}")
          .Open();
  kernel.get();
  EXPECT_EQ(Text("pwm1/enable"), "0");
  EXPECT_TRUE(device->Write(0, kOrigin, Value::Real(40)) && device->Flush(kOrigin));
  device.reset();
  EXPECT_EQ(Text("pwm1/duty_cycle") + " " + Text("pwm1/polarity") + " " + Text("pwm1/enable"),
            "800 inversed 1");
}

TEST_F(PwmChannelTest, IsNotEnabledWithADutyThatItCouldNotWrite) {
  MakeChannel(0, "normal", 0);
  std::filesystem::remove(chip + "/pwm1/duty_cycle");
  EXPECT_THAT(channel.Set(0), testing::HasSubstr("pwm1/duty_cycle: No such file"));
  EXPECT_EQ(Text("pwm1/enable"), "0");
  std::filesystem::remove_all(chip);
  EXPECT_THAT(channel.Export(0ms), testing::HasSubstr("check its overlay"));
}

TEST_F(PwmChannelTest, SaysWhatIsWrongWithItsKeys) {
  for (const auto& [keys, error] : std::vector<std::pair<std::string, std::string>>{
           {"a: {pwm: /c/pwmchip0, period: 1ms}", "the folder of a channel"},
           {"a: {pwm: /c/pwm0}", "period"},
           {"a: {pwm: /c/pwm0, period: 1ms, path: b}", "either `path` or `pwm`"},
           {"a: {pwm: /c/pwm0, period: 1ms}, b: {pwm: /c/pwm0/, period: 2ms}", "uses this PWM output too"}}) {
    EXPECT_THAT(DescribedDevice(HardwareDriver("file"), "write: {" + keys + "}").errors,
                testing::HasSubstr(error));
  }
}

}  // namespace
}  // namespace takt
