// Numbers in text files, one to a file, as sysfs has them for IIO, hwmon, PWM and 1-Wire.
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "core/devices/channel_map.h"
#include "core/document/load_context.h"
#include "node/drivers/conversion.h"
#include "node/drivers/device_file.h"
#include "node/drivers/pwm_channel.h"
#include "node/drivers/w1_thermometer.h"
#include "node/link/linked_device.h"

namespace takt {
namespace {

constexpr Duration kUdevPatience = std::chrono::seconds(2);
constexpr Duration kRebindCheckInterval = std::chrono::milliseconds(100);

struct FileChannel {
  std::string path;
  Conversion conversion;
  bool decimals = false;  // sysfs takes whole numbers only
  std::optional<PwmChannel> pwm;
  std::optional<W1Thermometer> thermometer;
};

// A missing output stops the node from starting. A missing sensor does not, or nothing would be made safe.
void RequireOutputFile(const FileChannel& channel) {
  if (channel.pwm) {
    const std::string problem = channel.pwm->Export(kUdevPatience);
    if (!problem.empty()) throw std::runtime_error(problem);
    return;
  }
  Parsed<std::string> path = FindDeviceFile(channel.path);
  if (path.value && ::access(path.value->c_str(), W_OK) == 0) return;
  if (path.value) path.error = DeviceFileError();
  if (channel.path.ends_with("/duty_cycle")) path.error += "; with the key `pwm`, Takt sets a channel up";
  throw std::runtime_error(fmt::format("cannot write {}: {}", channel.path, path.error));
}

Parsed<double> ReadFileChannel(FileChannel& channel) {
  const Parsed<std::string> path = FindDeviceFile(channel.path);
  if (!path.value) return {std::nullopt, path.error};
  if (channel.thermometer) return channel.thermometer->Read(*path.value);
  const Parsed<std::string> text = ReadDeviceText(*path.value);
  if (!text.value) return {std::nullopt, text.error};
  const std::optional<Value> raw = ParseValue(Type::kLreal, *text.value).value;
  if (!raw) return {std::nullopt, "it does not hold one number"};
  return {raw->real(), {}};
}

// Returns the problem, or an empty text.
std::string WriteFileChannel(const FileChannel& channel, Value value) {
  const double raw = channel.conversion.ToRaw(value);
  if (channel.pwm) return channel.pwm->Set(raw);
  // Adding zero turns -0 into 0.
  const std::string text =
      channel.decimals ? fmt::format("{}", raw + 0.0) : fmt::format("{:.0f}", std::round(raw) + 0.0);
  const Parsed<std::string> path = FindDeviceFile(channel.path);
  if (path.value && WriteDeviceLine(*path.value, text)) return {};
  return fmt::format("cannot write {}: {}", channel.path, path.value ? DeviceFileError() : path.error);
}

// Changes when the file's kernel driver is bound anew. Empty if there is no such file.
std::string IdentityOfFile(const std::string& pattern) {
  const std::string path = FindDeviceFile(pattern).value.value_or("");
  struct stat status{};
  return ::stat(path.c_str(), &status) == 0 ? fmt::format("{} {}", status.st_ino, path) : "";
}

class FileLink final : public DeviceLink {
 public:
  explicit FileLink(std::vector<FileChannel> channels)
      : channels_(std::move(channels)), written_(channels_.size()) {}

  LinkAnswer Fetch(std::span<const Index> inputs, LinkNews& news) override {
    FileChannel& channel = channels_[inputs[0]];
    const LinkClock::time_point began = LinkClock::now();
    Parsed<double> raw = ReadFileChannel(channel);
    if (const std::optional<Value> value =
            raw.value ? channel.conversion.FromRaw(*raw.value) : std::nullopt) {
      news.Reading(inputs[0], *value, began);
      return {};
    }
    if (raw.value)
      raw.error = fmt::format("its value is outside the range of {}", TypeName(channel.conversion.type));
    return {LinkAnswer::Kind::kRefused, fmt::format("cannot read {}: {}", channel.path, raw.error)};
  }

  LinkAnswer Deliver(std::span<const Index> outputs, std::span<const std::optional<Value>> values,
                     LinkNews& /*news*/) override {
    const Index output = outputs[0];
    std::string problem = WriteFileChannel(channels_[output], *values[output]);
    if (!problem.empty()) return {LinkAnswer::Kind::kRefused, std::move(problem)};
    if (written_[output].empty()) written_[output] = IdentityOfFile(channels_[output].path);
    return {};
  }

  // A chip that is bound anew has forgotten its outputs, and a safe value is written only once.
  void Listen(LinkNews& news) override {
    if (LinkClock::now() < next_check_) return;
    next_check_ = LinkClock::now() + kRebindCheckInterval;
    for (std::size_t i = 0; i < channels_.size(); ++i) {
      if (written_[i].empty() || written_[i] == IdentityOfFile(channels_[i].path)) continue;
      written_[i].clear();
      news.Resend();
    }
  }

 private:
  std::vector<FileChannel> channels_;
  std::vector<std::string> written_;  // the identity of the file that has each output's value
  LinkClock::time_point next_check_;
};

FileChannel ReadFileKeys(Fields& keys, Channel& channel, const LoadContext& context) {
  FileChannel file;
  const bool is_pwm = channel.output && keys.Optional("pwm") != nullptr;
  file.path = context.ResolvePath(
      ReadText(keys.Required(is_pwm ? "pwm" : "path"), keys.diagnostics()).value_or(""), keys.where());
  file.conversion = ReadConversion(keys, channel);
  if (is_pwm) {
    keys.Refuse("path", "a channel has either `path` or `pwm`");
    file.pwm = ReadPwmChannel(keys, file.path);
    file.path = fmt::format("{}/pwm{}/duty_cycle", file.pwm->chip, file.pwm->number);
  } else if (channel.output) {
    file.decimals = keys.Flag("decimals").value_or(false);
  } else if (IsW1Thermometer(file.path)) {
    file.thermometer.emplace();
  }
  return file;
}

// A thread for each output, up to a limit, and one each for inputs and thermometers, so that what is slow
// delays nothing else. The kernel reads the thermometers of a bus in turn anyway.
std::vector<LinkSetup> MakeFileLinks(const std::vector<Channel>& channels,
                                     const std::vector<FileChannel>& files, bool only_safe) {
  constexpr std::size_t kOutputThreads = 16;
  std::vector<LinkSetup> links(kOutputThreads + 2);
  for (Index i = 0; i < channels.size(); ++i) {
    if (channels[i].output) {
      if (!only_safe) RequireOutputFile(files[i]);
      links[i % kOutputThreads].channels.push_back(i);
    } else if (!only_safe) {
      links[kOutputThreads + (files[i].thermometer ? 1 : 0)].channels.push_back(i);
    }
  }
  std::erase_if(links, [](const LinkSetup& link) { return link.channels.empty(); });
  for (LinkSetup& link : links) link.link = std::make_unique<FileLink>(files);
  return links;
}

}  // namespace

DeviceModel ReadFileDevice(Fields& fields, LoadContext& context) {
  std::vector<FileChannel> files;
  LinkPace pace;
  DeviceModel model;
  model.channels = ReadChannelMaps(fields, "path", [&](Fields& keys, Channel& channel) {
    const FileChannel file = ReadFileKeys(keys, channel, context);
    if (file.pwm && std::ranges::count(files, file.path, &FileChannel::path) > 0)
      keys.Error("pwm", "another channel uses this PWM output too");
    files.push_back(file);
    ReadInputKeys(keys, channel, pace);
    if (channel.output) model.resources.push_back({"file " + file.path});
  });
  ReadPollKeys(fields, pace);
  ReadRewriteKey(fields, pace);
  model.open = [files, pace, channels = model.channels](const DeviceStart& start) {
    return OpenLinks(channels, pace, MakeFileLinks(channels, files, start.only_safe));
  };
  return model;
}

}  // namespace takt
