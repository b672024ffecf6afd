// Files stand in for the kernel's w1_therm.
#include "node/drivers/w1_thermometer.h"

#include <gmock/gmock.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

namespace takt {
namespace {

class W1ThermometerTest : public testing::Test {
 protected:
  W1ThermometerTest() { std::filesystem::create_directories(folder); }
  ~W1ThermometerTest() override { std::filesystem::remove_all(folder); }

  static std::string Slave(const std::string& bytes, const std::string& verdict, int reading) {
    return bytes + " : crc=" + bytes.substr(24) + " " + verdict + "\n" + bytes +
           " t=" + std::to_string(reading) + "\n";
  }
  // The reading, or the problem.
  std::string Read(const std::string& name, const std::string& text) {
    std::ofstream(folder / name) << text;
    const Parsed<double> read = thermometer.Read(folder / name);
    return read.value ? std::to_string(static_cast<int>(*read.value)) : read.error;
  }

  std::filesystem::path folder = testing::TempDir() + "takt-w1-" + std::to_string(::getpid());
  W1Thermometer thermometer;
};

TEST_F(W1ThermometerTest, GivesOnlyWhatWasMeasured) {
  const std::string power_on = Slave("50 05 4b 46 7f ff 0c 10 1c", "YES", 85000);
  for (const auto& [text, result] : std::vector<std::pair<std::string, std::string>>{
           {power_on, "the thermometer gives the 85 degrees of a power-on"},
           {Slave("72 01 4b 46 7f ff 0e 10 57", "YES", 23125), "23125"},
           {power_on, "the thermometer gives the 85 degrees of a power-on"},
           {Slave("50 05 4b 46 7f ff 10 10 bd", "YES", 85000), "85000"},
           {Slave("5e ff 4b 46 7f ff 02 10 b6", "YES", -10125), "-10125"},
           {Slave("ff ff ff ff ff ff ff ff ff", "NO", -62), "the checksum is wrong"},
           {Slave("00 00 00 00 00 00 00 00 00", "YES", 0), "the thermometer gives only zeros"},
           {Slave("ff 07 4b 46 7f ff 01 10 2f", "YES", 127937), "the thermometer could not measure"},
           {"", "the thermometer does not answer"},
           {power_on.substr(0, 45), "it is not what the kernel's w1_therm gives"},
           {"t=5", "it is not what the kernel's w1_therm gives"}}) {
    EXPECT_THAT(Read("w1_slave", text), testing::StartsWith(result)) << text;
  }
}

TEST_F(W1ThermometerTest, BelievesABare85DegreesOnlyAfterAReadingNearIt) {
  EXPECT_EQ(Read("temperature", "21000\n"), "21000");
  EXPECT_THAT(Read("temperature", "85000\n"), testing::HasSubstr("power-on"));
  EXPECT_THAT(Read("temperature", "85000\n"), testing::HasSubstr("power-on"));
  EXPECT_EQ(Read("temperature", "84875\n"), "84875");
  EXPECT_EQ(Read("temperature", "85000\n"), "85000");
  EXPECT_EQ(Read("temperature", "85000\n"), "85000");
}

TEST_F(W1ThermometerTest, TheFileTemperatureIsHeldToTheChecksumToo) {
  std::ofstream(folder / "w1_slave") << Slave("ff ff ff ff ff ff ff ff ff", "NO", -62);
  EXPECT_THAT(Read("temperature", "-62\n"), testing::HasSubstr("checksum"));
}

TEST_F(W1ThermometerTest, IsKnownByItsPath) {
  for (const char* path :
       {"/sys/bus/w1/devices/28-0316a2795bff/w1_slave", "/sys/bus/w1/devices/*/temperature",
        "/sys/devices/w1_bus_master1/10-*/temperature", "28-0316a2795bff/temperature"})
    EXPECT_TRUE(IsW1Thermometer(path)) << path;
  for (const char* path : {"/run/oven/temperature", "/sys/bus/i2c/devices/1-0048/temperature",
                           "/sys/bus/i2c/devices/10-0048/temperature", "/sys/bus/w1/devices/28-*/resolution"})
    EXPECT_FALSE(IsW1Thermometer(path)) << path;
}

}  // namespace
}  // namespace takt
