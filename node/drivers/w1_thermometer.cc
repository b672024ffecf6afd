#include "node/drivers/w1_thermometer.h"

#include <fnmatch.h>
#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <utility>

#include "core/value.h"
#include "node/drivers/device_file.h"

namespace takt {
namespace {

constexpr double kPowerOnReading = 85'000;
constexpr double kFailedConversion = 127'937;
constexpr double kBelievableStep = 2'000;

struct W1Answer {
  double millidegrees = 0;
  bool measured = false;  // known not to be the value of a power-on
};

Parsed<W1Answer> ParseW1Number(std::string_view text, bool measured) {
  const std::optional<Value> number = ParseValue(Type::kLreal, text).value;
  if (!number) return {std::nullopt, "it does not hold a temperature"};
  return {W1Answer{number->real(), measured}, {}};
}

// 72 01 4b 46 7f ff 0e 10 57 : crc=57 YES
// 72 01 4b 46 7f ff 0e 10 57 t=23125
Parsed<W1Answer> ParseW1Scratchpad(std::string_view text) {
  const std::string_view first = text.substr(0, text.find('\n'));
  const std::size_t number = text.rfind("t=");
  if (first.find(" : crc=") != 26 || number == std::string_view::npos)
    return {std::nullopt, "it is not what the kernel's w1_therm gives"};
  if (first.find("YES") == std::string_view::npos)
    return {std::nullopt, "the checksum is wrong; check the cable and the pull-up resistor"};
  // Their checksum is right.
  if (first.starts_with("00 00 00 00 00 00 00 00 00"))
    return {std::nullopt, "the thermometer gives only zeros; check the cable and the pull-up resistor"};
  // Byte 6 is 0c after a power-on. Some makes never change it.
  return ParseW1Number(text.substr(number + 2), first.substr(18, 2) != "0c");
}

}  // namespace

bool IsW1Thermometer(const std::string& pattern) {
  const auto is = [&](const char* shape) { return ::fnmatch(shape, ("/" + pattern).c_str(), 0) == 0; };
  return is("*/w1_slave") || is("*/w1/*/temperature") || is("*/w1_bus_master*/temperature") ||
         is("*/[1-4][0-9a-f]-?????*/temperature");
}

Parsed<double> W1Thermometer::Read(const std::string& path) {
  const std::optional<double> last = std::exchange(last_, std::nullopt);
  // The kernel's `temperature` does not heed the checksum.
  const std::string checked = std::filesystem::path(path).replace_filename("w1_slave");
  const bool has_checksum = path.ends_with("w1_slave") || ::access(checked.c_str(), F_OK) == 0;
  const Parsed<std::string> text = ReadDeviceText(has_checksum ? checked : path);
  if (!text.value) return {std::nullopt, text.error};
  if (text.value->empty()) return {std::nullopt, "the thermometer does not answer; check its cable"};
  const Parsed<W1Answer> answer =
      has_checksum ? ParseW1Scratchpad(*text.value) : ParseW1Number(*text.value, false);
  if (!answer.value) return {std::nullopt, answer.error};
  const auto [reading, measured] = *answer.value;
  if (reading == kFailedConversion)
    return {std::nullopt, "the thermometer could not measure; check its supply"};
  if (reading == kPowerOnReading && !measured && !(last && std::abs(*last - reading) <= kBelievableStep))
    return {std::nullopt, "the thermometer gives the 85 degrees of a power-on; check its supply"};
  last_ = reading;
  return {reading, {}};
}

}  // namespace takt
