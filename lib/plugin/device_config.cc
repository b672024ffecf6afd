#include "lib/plugin/device_config.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "lib/plugin/adapters.h"

namespace takt {
namespace {

// What a plugin's Setup calls.
struct PluginDeviceReader {
  Fields& fields;
  PluginDeviceConfig& device;

  static PluginDeviceReader& Of(void* host) { return *static_cast<PluginDeviceReader*>(host); }

  static const char* Text(void* host, const char* key, std::uint64_t position, bool list) {
    Fields& fields = Of(host).fields;
    const Item* item = fields.Optional(key);
    if (list) {
      const std::span<const Item> items = ReadOneOrMore(item);
      item = position < items.size() ? &items[position] : nullptr;
    }
    return ReadText(item, fields.diagnostics()) ? item->scalar.text.c_str() : nullptr;
  }

  static bool Get(void* host, const char* key, plugin::Type type, plugin::Value* result) {
    Fields& fields = Of(host).fields;
    const std::optional<Value> value =
        ReadValue(fields.Optional(key), FromPlugin(type), fields.diagnostics());
    if (value) result->integer = value->bits;
    return value.has_value();
  }

  static void Require(void* host, const char* key) { Of(host).fields.Required(key); }
  static void Error(void* host, const char* key, const char* message) { Of(host).fields.Error(key, message); }

  static std::uint32_t AddChannel(void* host, const char* name, plugin::Type type, bool output,
                                  bool raises_events) {
    Fields& fields = Of(host).fields;
    std::vector<Channel>& channels = Of(host).device.channels;
    CheckIdentifier(name, fields.where(), fields.diagnostics());
    if (std::ranges::find(channels, name, &Channel::name) != channels.end()) {
      fields.diagnostics().Error(fields.where(),
                                 fmt::format("{} has two channels named '{}'", fields.subject(), name));
    }
    channels.push_back({name, FromPlugin(type), output, raises_events});
    return static_cast<std::uint32_t>(channels.size() - 1);
  }

  static void UseResource(void* host, const char* name, const char* settings, bool exclusive) {
    Of(host).device.resources.push_back({name, exclusive, settings});
  }
  static void ShareLine(void* host, const char* name) { Of(host).device.line = name; }
  static void SetPace(void* host, std::int64_t poll_ns, std::int64_t timeout_ns, std::int64_t rewrite_ns) {
    Of(host).device.pace = {Duration(poll_ns), Duration(timeout_ns), Duration(rewrite_ns)};
  }
};

}  // namespace

plugin::abi::Text TextInto(std::string& text) {
  return {&text, [](void* host, const char* given) { *static_cast<std::string*>(host) = given; }};
}

PluginDeviceConfig::PluginDeviceConfig(const plugin::abi::Driver& calls, Fields& fields) : driver(calls) {
  PluginDeviceReader reader{fields, *this};
  const plugin::abi::Setup setup{&reader,
                                 PluginDeviceReader::Text,
                                 PluginDeviceReader::Get,
                                 PluginDeviceReader::Require,
                                 PluginDeviceReader::Error,
                                 PluginDeviceReader::AddChannel,
                                 PluginDeviceReader::UseResource,
                                 PluginDeviceReader::ShareLine,
                                 PluginDeviceReader::SetPace};
  config = {driver.configure(&setup), driver.forget};
  if (!config) fields.Abandon();
}

DeviceModel PluginDeviceConfig::Model() const {
  DeviceModel model{.channels = channels, .simulated = driver.simulated, .resources = resources};
  if (driver.check_opening == nullptr) return model;
  model.check = [check = driver.check_opening, held = config] {
    std::string problem;
    const plugin::abi::Text text = TextInto(problem);
    check(held.get(), &text);
    if (!problem.empty()) throw std::runtime_error(problem);
  };
  return model;
}

PluginDeviceConfig::Opened PluginDeviceConfig::Open(const DeviceStart& start) const {
  const auto open = start.only_safe && driver.open_only_safe != nullptr ? driver.open_only_safe : driver.open;
  std::array<char, 512> error{};
  Opened opened(open(config.get(), Nanos(start.now), start.origin.count(), error.data(), error.size()),
                driver.close);
  if (!opened) throw std::runtime_error(error.data());
  return opened;
}

std::optional<Value> PluginDeviceConfig::Checked(Index channel, plugin::Value given) const noexcept {
  const Value value{given.integer};
  if (channel >= channels.size() || !Holds(channels[channel].type, value)) return std::nullopt;
  return channels[channel].type == Type::kReal ? Value::Real(static_cast<float>(value.real())) : value;
}

}  // namespace takt
