#include "node/drivers/pwm_channel.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdlib>
#include <thread>
#include <vector>

#include "node/drivers/device_file.h"

namespace takt {
namespace {

// The channel's folder, with a slash at its end.
Parsed<std::string> ExportedFolder(const PwmChannel& channel) {
  const Parsed<std::string> chip = FindDeviceFile(channel.chip);
  if (!chip.value || ::access(chip.value->c_str(), F_OK) != 0) {
    return {std::nullopt, fmt::format("cannot find the PWM chip {}: {}; check its overlay or kernel driver",
                                      channel.chip, chip.value ? DeviceFileError() : chip.error)};
  }
  const std::string folder = fmt::format("{}/pwm{}/", *chip.value, channel.number);
  if (::access(folder.c_str(), F_OK) == 0 || WriteDeviceLine(*chip.value + "/export", channel.number))
    return {folder, {}};
  std::string why = DeviceFileError();
  if (errno == EBUSY) why = "a kernel driver uses it";
  if (errno == ENODEV) why = "the chip has no such channel; they count from 0, and `npwm` says how many";
  return {std::nullopt, fmt::format("cannot export channel {} of {}: {}", channel.number, *chip.value, why)};
}

std::string WhyPwmIsNotWritable(const PwmChannel& channel) {
  const Parsed<std::string> folder = ExportedFolder(channel);
  if (!folder.value) return folder.error;
  for (const char* name : {"period", "duty_cycle", "polarity", "enable"}) {
    const std::string path = *folder.value + name;
    if (::access(path.c_str(), W_OK) != 0) return fmt::format("cannot write {}: {}", path, DeviceFileError());
  }
  return {};
}

}  // namespace

std::string PwmChannel::Export(Duration patience) const {
  const auto until = std::chrono::steady_clock::now() + patience;
  std::string problem = WhyPwmIsNotWritable(*this);
  while (!problem.empty() && std::chrono::steady_clock::now() < until) {
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    problem = WhyPwmIsNotWritable(*this);
  }
  return problem;
}

std::string PwmChannel::Set(double duty) const {
  const Parsed<std::string> folder = ExportedFolder(*this);
  if (!folder.value) return folder.error;
  const auto present = [&](const char* name) {
    return ReadDeviceText(*folder.value + name).value.value_or("");
  };
  const auto number_in = [&](const char* name) { return std::strtoll(present(name).c_str(), nullptr, 10); };
  const std::int64_t old_period = number_in("period");
  const std::string polarity = inverted ? "inversed" : "normal";
  const bool turns = present("polarity") != polarity;
  const bool enabled = present("enable") == "1";
  const std::int64_t active =
      std::llround((duty > 0 ? std::min(duty, 1.0) : 0) * static_cast<double>(period.count()));

  // The kernel takes nothing without a period, and no duty cycle that is longer than the period. In this
  // order the output is never more active than before or after, and a period that is refused starts nothing.
  std::vector<std::pair<std::string, std::string>> steps;
  if (turns && enabled) steps.emplace_back("enable", "0");
  const bool duty_first = period.count() < old_period && active < number_in("duty_cycle");
  if (duty_first) steps.emplace_back("duty_cycle", std::to_string(active));
  if (period.count() != old_period) steps.emplace_back("period", std::to_string(period.count()));
  if (!duty_first) steps.emplace_back("duty_cycle", std::to_string(active));
  if (turns) steps.emplace_back("polarity", polarity);
  if (turns || !enabled) steps.emplace_back("enable", "1");
  for (const auto& [name, text] : steps) {
    if (WriteDeviceLine(*folder.value + name, text)) continue;
    const bool unfit = errno == EINVAL || errno == EBUSY;
    const std::string why = DeviceFileError();
    return fmt::format("cannot write {}{}: {}{}", *folder.value, name, why,
                       unfit ? "; the chip may not have this period or polarity" : "");
  }
  return {};
}

PwmChannel ReadPwmChannel(Fields& keys, const std::string& folder) {
  PwmChannel channel;
  const std::string_view path = std::string_view(folder).substr(0, folder.find_last_not_of('/') + 1);
  const std::size_t name = path.rfind("/pwm");
  if (name != std::string_view::npos) {
    channel.chip = path.substr(0, name);
    channel.number = path.substr(name + std::string_view("/pwm").size());
  }
  if (channel.number.empty() || channel.number.find_first_not_of("0123456789") != std::string::npos)
    keys.Error("pwm", "pwm takes the folder of a channel, such as /sys/class/pwm/pwmchip0/pwm0");
  keys.Required("period");
  channel.period = keys.PositiveDuration("period").value_or(Duration::zero());
  channel.inverted = keys.Choice("polarity", {"normal", "inverted", "inversed"}).value_or(0) != 0;
  return channel;
}

}  // namespace takt
