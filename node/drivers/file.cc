// Numbers in text files, one to a file, as sysfs has them for IIO, hwmon and PWM.
#include <fcntl.h>
#include <fmt/core.h>
#include <glob.h>

#include <algorithm>

#include "core/devices/channel_map.h"
#include "core/document/load_context.h"
#include "lib/platform/descriptor.h"
#include "node/drivers/background_device.h"
#include "node/drivers/conversion.h"
#include "node/drivers/drivers.h"

namespace takt {
namespace {

struct FileChannel {
  Index number = 0;
  std::string path;
  Conversion conversion;
  bool decimals = false;  // sysfs takes whole numbers only
};

// The numbers in hwmon3 and iio:device1 can change with each boot, so a path may have wildcards.
Parsed<std::string> FindDeviceFile(const std::string& pattern) {
  if (pattern.find('*') == std::string::npos) return {pattern, {}};
  glob_t matches{};
  ::glob(pattern.c_str(), 0, nullptr, &matches);
  const std::vector<std::string> paths(matches.gl_pathv, matches.gl_pathv + matches.gl_pathc);
  ::globfree(&matches);
  if (paths.size() != 1)
    return {std::nullopt, fmt::format("it must match one file, and matches {}", paths.size())};
  return {paths.front(), {}};
}

// A missing output stops the node from starting. A missing sensor does not, or nothing would be made safe.
std::string RequireOutputFile(const std::string& pattern) {
  Parsed<std::string> path = FindDeviceFile(pattern);
  if (path.value && ::access(path.value->c_str(), W_OK) == 0) return *path.value;
  if (path.value)
    path.error = ErrorText() + (errno == EACCES ? "; a udev rule can give it to this user's group" : "");
  throw std::runtime_error(fmt::format("cannot write {}: {}", pattern, path.error));
}

Parsed<Value> ReadDeviceFile(const FileChannel& channel) {
  const Parsed<std::string> path = FindDeviceFile(channel.path);
  if (!path.value) return {std::nullopt, path.error};
  const Descriptor file(::open(path.value->c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY));
  std::array<char, 128> buffer{};
  const ssize_t size = file ? ::read(file.get(), buffer.data(), buffer.size()) : -1;
  if (size < 0) return {std::nullopt, ErrorText()};
  std::string_view text(buffer.data(), static_cast<std::size_t>(size));
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  const std::optional<Value> raw =
      ParseValue(Type::kLreal, text.substr(0, text.find_last_not_of(" \t\r\n") + 1)).value;
  if (!raw) return {std::nullopt, "it does not hold one number"};
  const std::optional<Value> value = channel.conversion.FromRaw(raw->real());
  return {
      value,
      value ? "" : fmt::format("its value is outside the range of {}", TypeName(channel.conversion.type))};
}

bool WriteDeviceFile(const FileChannel& channel, Value value) {
  const double raw = channel.conversion.ToRaw(value);
  // Adding zero turns -0 into 0.
  const std::string text =
      channel.decimals ? fmt::format("{}\n", raw + 0.0) : fmt::format("{:.0f}\n", std::round(raw) + 0.0);
  const Descriptor file(::open(channel.path.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC | O_NOCTTY));
  return file && ::write(file.get(), text.data(), text.size()) == std::ssize(text);
}

// Opens each file anew every time, so a sensor that is unplugged and comes back works again.
class FileLink final : public DeviceLink {
 public:
  FileLink(std::vector<FileChannel> channels, bool output) : channels_(std::move(channels)), output_(output) {
    if (!output) return;
    for (FileChannel& channel : channels_) channel.path = RequireOutputFile(channel.path);
  }

  std::string Fetch(std::span<DeviceReading> readings) override {
    std::string problem;
    if (output_) return problem;
    for (const FileChannel& channel : channels_) {
      const auto began = std::chrono::steady_clock::now();
      const Parsed<Value> read = ReadDeviceFile(channel);
      readings[channel.number] = {read.value, began};
      if (!read.value) problem = fmt::format("cannot read {}: {}", channel.path, read.error);
    }
    return problem;
  }

  std::string Deliver(std::span<const std::optional<Value>> outputs) override {
    std::string problem;
    for (const FileChannel& channel : channels_) {
      const std::optional<Value>& value = outputs[channel.number];
      if (value && !WriteDeviceFile(channel, *value))
        problem = fmt::format("cannot write {}: {}", channel.path, ErrorText());
    }
    return problem;
  }

 private:
  std::vector<FileChannel> channels_;
  bool output_;
};

}  // namespace

DeviceModel ReadFileDevice(Fields& fields, LoadContext& context) {
  std::vector<FileChannel> inputs;
  std::vector<FileChannel> outputs;
  DeviceModel model;
  model.channels = ReadChannelMaps(fields, "path", [&](Fields& keys, Channel& channel) {
    FileChannel file{.number = static_cast<Index>(inputs.size() + outputs.size())};
    file.path =
        context.ResolvePath(ReadText(keys.Required("path"), keys.diagnostics()).value_or(""), keys.where());
    file.conversion = ReadConversion(keys, channel);
    if (channel.output) file.decimals = keys.Flag("decimals").value_or(false);
    (channel.output ? outputs : inputs).push_back(file);
  });
  model.open = [inputs, outputs, pace = ReadLinkPace(fields),
                subject = fields.subject()](const DeviceStart&) {
    // A thread each, so that a slow sensor does not delay the outputs.
    const auto open = [&](const std::vector<FileChannel>& files, bool output) -> std::unique_ptr<Device> {
      if (files.empty()) return nullptr;
      return OpenInBackground(subject, inputs.size() + outputs.size(), pace,
                              std::make_unique<FileLink>(files, output));
    };
    return JoinDevices(open(inputs, false), open(outputs, true));
  };
  return model;
}

}  // namespace takt
