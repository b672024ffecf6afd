#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "core/plan/device.h"
#include "lib/plugin/adapters.h"

namespace takt {
namespace {

// What a plugin's Setup calls.
struct PluginDeviceReader {
  Fields& fields;
  std::vector<Channel>& channels;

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
    auto& [fields, channels] = Of(host);
    CheckIdentifier(name, fields.where(), fields.diagnostics());
    if (std::ranges::find(channels, name, &Channel::name) != channels.end()) {
      fields.diagnostics().Error(fields.where(),
                                 fmt::format("{} has two channels named '{}'", fields.subject(), name));
    }
    channels.push_back({name, FromPlugin(type), output, raises_events});
    return static_cast<std::uint32_t>(channels.size() - 1);
  }
};

struct PluginDeviceConfig {
  plugin::abi::Driver driver;
  std::shared_ptr<void> config;
  std::vector<Channel> channels;
};

class PluginDevice final : public Device {
 public:
  PluginDevice(PluginDeviceConfig model, const DeviceStart& start)
      : model_(std::move(model)), self_(nullptr, model_.driver.close) {
    std::array<char, 512> error{};
    self_.reset(model_.driver.open(model_.config.get(), Nanos(start.now), start.origin.count(), error.data(),
                                   error.size()));
    if (!self_) throw std::runtime_error(error.data());
  }

  std::optional<Value> Read(Index channel, Instant at) noexcept override {
    plugin::Value value;
    if (!model_.driver.read(self_.get(), channel, Nanos(at), &value)) return std::nullopt;
    return Checked(channel, value);
  }

  bool Write(Index channel, Instant at, Value value) noexcept override {
    return model_.driver.write(self_.get(), channel, Nanos(at), {value.bits});
  }

  bool Flush(Instant at) noexcept override { return model_.driver.flush(self_.get(), Nanos(at)); }

  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override {
    for (plugin::Event event; model_.driver.take_event(self_.get(), Nanos(now), &event);) {
      const std::optional<Value> value = Checked(event.channel, event.value);
      if (value && model_.channels[event.channel].raises_events)
        return DeviceEvent{event.channel, AtNanos(event.at_ns), *value};
    }
    return std::nullopt;
  }

  Instant NextEvent() const noexcept override { return AtNanos(model_.driver.next_event(self_.get())); }
  int event_descriptor() const noexcept override { return model_.driver.event_descriptor(self_.get()); }

  std::span<std::byte> State() noexcept override {
    std::uint64_t size = 0;
    auto* bytes = static_cast<std::byte*>(model_.driver.state(self_.get(), &size));
    return {bytes, size};
  }

 private:
  // Nothing that a channel's type cannot hold gets past this point.
  std::optional<Value> Checked(Index channel, plugin::Value given) const noexcept {
    const Value value{given.integer};
    if (channel >= model_.channels.size() || !Holds(model_.channels[channel].type, value))
      return std::nullopt;
    return model_.channels[channel].type == Type::kReal ? Value::Real(static_cast<float>(value.real()))
                                                        : value;
  }

  PluginDeviceConfig model_;
  std::unique_ptr<void, void (*)(void*)> self_;
};

}  // namespace

Driver AdaptPluginDriver(const plugin::abi::Driver& driver) {
  return [driver](Fields& fields, LoadContext& /*context*/) {
    DeviceModel device{.simulated = driver.simulated};
    PluginDeviceReader reader{fields, device.channels};
    const plugin::abi::Setup setup{&reader,
                                   PluginDeviceReader::Text,
                                   PluginDeviceReader::Get,
                                   PluginDeviceReader::Require,
                                   PluginDeviceReader::Error,
                                   PluginDeviceReader::AddChannel};
    const std::shared_ptr<void> config(driver.configure(&setup), driver.forget);
    if (!config) fields.Abandon();
    device.open = [model = PluginDeviceConfig{driver, config, device.channels}](const DeviceStart& start) {
      return std::make_unique<PluginDevice>(model, start);
    };
    return device;
  };
}

}  // namespace takt
