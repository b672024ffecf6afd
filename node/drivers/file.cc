// Numbers in text files, one to a file, as sysfs has them for IIO, hwmon and PWM.
#include <fcntl.h>
#include <fmt/core.h>
#include <glob.h>

#include <algorithm>

#include "core/devices/channel_map.h"
#include "core/document/load_context.h"
#include "lib/platform/descriptor.h"
#include "node/drivers/conversion.h"
#include "node/link/linked_device.h"

namespace takt {
namespace {

struct FileChannel {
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
void RequireOutputFile(const std::string& pattern) {
  Parsed<std::string> path = FindDeviceFile(pattern);
  if (path.value && ::access(path.value->c_str(), W_OK) == 0) return;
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

bool WriteDeviceFile(const std::string& path, const FileChannel& channel, Value value) {
  const double raw = channel.conversion.ToRaw(value);
  // Adding zero turns -0 into 0.
  const std::string text =
      channel.decimals ? fmt::format("{}\n", raw + 0.0) : fmt::format("{:.0f}\n", std::round(raw) + 0.0);
  const Descriptor file(::open(path.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC | O_NOCTTY));
  return file && ::write(file.get(), text.data(), text.size()) == std::ssize(text);
}

// Opens each file anew every time, so a sensor that is unplugged and comes back works again.
class FileLink final : public DeviceLink {
 public:
  explicit FileLink(std::vector<FileChannel> channels) : channels_(std::move(channels)) {}

  LinkAnswer Fetch(std::span<const Index> inputs, LinkNews& news) override {
    const FileChannel& channel = channels_[inputs[0]];
    const LinkClock::time_point began = LinkClock::now();
    const Parsed<Value> read = ReadDeviceFile(channel);
    if (!read.value)
      return {LinkAnswer::Kind::kRefused, fmt::format("cannot read {}: {}", channel.path, read.error)};
    news.Reading(inputs[0], *read.value, began);
    return {};
  }

  LinkAnswer Deliver(std::span<const Index> outputs, std::span<const std::optional<Value>> values,
                     LinkNews& /*news*/) override {
    const FileChannel& channel = channels_[outputs[0]];
    const Parsed<std::string> path = FindDeviceFile(channel.path);
    if (path.value && WriteDeviceFile(*path.value, channel, *values[outputs[0]])) return {};
    return {LinkAnswer::Kind::kRefused,
            fmt::format("cannot write {}: {}", channel.path, path.value ? ErrorText() : path.error)};
  }

 private:
  std::vector<FileChannel> channels_;
};

}  // namespace

DeviceModel ReadFileDevice(Fields& fields, LoadContext& context) {
  std::vector<FileChannel> files;
  LinkPace pace;
  DeviceModel model;
  model.channels = ReadChannelMaps(fields, "path", [&](Fields& keys, Channel& channel) {
    FileChannel& file = files.emplace_back();
    file.path =
        context.ResolvePath(ReadText(keys.Required("path"), keys.diagnostics()).value_or(""), keys.where());
    file.conversion = ReadConversion(keys, channel);
    ReadInputKeys(keys, channel, pace);
    if (!channel.output) return;
    file.decimals = keys.Flag("decimals").value_or(false);
    model.resources.push_back({"file " + file.path});
  });
  ReadPollKeys(fields, pace);
  ReadRewriteKey(fields, pace);
  model.open = [files, pace, channels = model.channels](const DeviceStart& start) {
    // A thread each for inputs and outputs, so that a slow sensor does not delay the outputs.
    std::vector<LinkSetup> links(2);
    for (Index i = 0; i < channels.size(); ++i) {
      if (channels[i].output && !start.only_safe) RequireOutputFile(files[i].path);
      if (channels[i].output || !start.only_safe) links[channels[i].output ? 0 : 1].channels.push_back(i);
    }
    std::erase_if(links, [](const LinkSetup& link) { return link.channels.empty(); });
    for (LinkSetup& link : links) link.link = std::make_unique<FileLink>(files);
    return OpenLinks(channels, pace, std::move(links));
  };
  return model;
}

}  // namespace takt
