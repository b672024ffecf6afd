#include "lib/platform/file.h"

#include <sys/stat.h>

#include <filesystem>

#include "tests/node/drivers/hardware_driver.h"

namespace takt {
namespace {

class FileDeviceTest : public testing::Test {
 protected:
  FileDeviceTest() {
    std::filesystem::create_directories(folder / "hwmon3");
    std::filesystem::current_path(folder);
    std::ofstream("hwmon3/temp") << "21500\n";
    std::ofstream("duty") << "123456789\n";
  }
  ~FileDeviceTest() override {
    std::filesystem::current_path(before);
    std::filesystem::remove_all(folder);
  }

  static std::unique_ptr<Device> Open(const std::string& keys) {
    return DescribedDevice(HardwareDriver("file"), keys).Open();
  }

  std::filesystem::path before = std::filesystem::current_path();
  std::filesystem::path folder = testing::TempDir() + "takt-file-device-" + std::to_string(::getpid());
};

TEST_F(FileDeviceTest, ReadsScaledNumbersAndFailsOnAnythingElse) {
  const auto device = Open("read: {t: {path: hwmon*/temp, scale: 0.001, offset: 1}}");
  EXPECT_TRUE(ReadsSoon(*device, 0, Value::Real(22.5)));
  for (const char* text : {"", "nan\n", "12 volts\n", "1\n2\n"}) {
    std::ofstream("hwmon3/temp") << text;
    EXPECT_TRUE(ReadsSoon(*device, 0, std::nullopt)) << text;
    std::ofstream("hwmon3/temp") << " -1000\r\n";
    EXPECT_TRUE(ReadsSoon(*device, 0, Value::Real(0)));
  }
  std::filesystem::remove("hwmon3/temp");
  EXPECT_TRUE(ReadsSoon(*device, 0, std::nullopt));
}

TEST_F(FileDeviceTest, WritesWholeNumbersUnlessAskedForDecimals) {
  auto device = Open("write: {a: {path: duty, scale: 1e-6}, b: {path: hwmon3/temp, decimals: true}}");
  EXPECT_TRUE(device->Write(0, kOrigin, Value::Real(0.2500004)));
  EXPECT_TRUE(device->Write(1, kOrigin, Value::Real(-0.5)));
  EXPECT_TRUE(device->Flush(kOrigin));
  device.reset();
  EXPECT_EQ(ReadWholeFile("duty").value, "250000\n");
  EXPECT_EQ(ReadWholeFile("hwmon3/temp").value, "-0.5\n");
}

TEST_F(FileDeviceTest, ASensorThatHangsHoldsUpNeitherTheOutputsNorTheExit) {
  ASSERT_EQ(::mkfifo("hung", 0600), 0);
  auto device = Open("{read: {a: hung}, write: {b: duty}}");
  EXPECT_EQ(device->Read(0, kOrigin), std::nullopt);
  EXPECT_TRUE(device->Write(1, kOrigin, Value::Real(0)));
  device->Flush(kOrigin);
  device.reset();
  EXPECT_EQ(ReadWholeFile("duty").value, "0\n");
}

TEST_F(FileDeviceTest, OpensWithoutASensorButNotWithoutAnOutput) {
  using testing::HasSubstr;
  using testing::ThrowsMessage;
  EXPECT_THAT([] { Open("write: {a: pwm0}"); },
              ThrowsMessage<std::runtime_error>(HasSubstr("cannot write pwm0")));
  EXPECT_EQ(Open("read: {a: unplugged}")->Read(0, kOrigin), std::nullopt);
  EXPECT_THAT([] { Open("write: {a: '*'}"); }, ThrowsMessage<std::runtime_error>(HasSubstr("matches 2")));
}

}  // namespace
}  // namespace takt
