#include <algorithm>
#include <mutex>

#include "lib/plugin/adapters.h"
#include "lib/plugin/device_config.h"

namespace takt {
namespace {

constexpr bool PluginsHaveTheSameBuckets() {
  for (std::size_t i = 0; i < DeviceHealth::kRoundTripBounds.size(); ++i) {
    if (plugin::abi::Requests::Bound(i) != DeviceHealth::kRoundTripBounds[i]) return false;
  }
  return plugin::abi::Requests::kBuckets == DeviceHealth::kRoundTripBounds.size() + 1;
}
static_assert(PluginsHaveTheSameBuckets());

// A plugin::Device may count on being opened and closed alone, whatever libraries it shares with others.
std::unique_lock<std::mutex> TurnToOpenOrClose(const plugin::abi::Driver& driver) {
  static std::mutex mutex;
  return driver.reporting.finish == nullptr ? std::unique_lock(mutex) : std::unique_lock<std::mutex>();
}

class PluginDevice : public Device {
 public:
  PluginDevice(PluginDeviceConfig model, const DeviceStart& start)
      : model_(std::move(model)), self_(nullptr, nullptr) {
    const std::unique_lock turn = TurnToOpenOrClose(model_.driver);
    self_ = model_.Open(start);
  }
  ~PluginDevice() override {
    const std::unique_lock turn = TurnToOpenOrClose(model_.driver);
    self_.reset();
  }
  PluginDevice(const PluginDevice&) = delete;
  PluginDevice& operator=(const PluginDevice&) = delete;

  std::optional<Value> Read(Index channel, Instant at) noexcept override {
    plugin::Value value;
    if (!model_.driver.read(self(), channel, Nanos(at), &value)) return std::nullopt;
    return model_.Checked(channel, value);
  }

  bool Write(Index channel, Instant at, Value value) noexcept override {
    return model_.driver.write(self(), channel, Nanos(at), {value.bits});
  }

  bool Flush(Instant at) noexcept override { return model_.driver.flush(self(), Nanos(at)); }

  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override {
    for (plugin::Event event; model_.driver.take_event(self(), Nanos(now), &event);) {
      const std::optional<Value> value = model_.Checked(event.channel, event.value);
      if (value && model_.channels[event.channel].raises_events)
        return DeviceEvent{event.channel, AtNanos(event.at_ns), *value};
    }
    return std::nullopt;
  }

  Instant NextEvent() const noexcept override { return AtNanos(model_.driver.next_event(self())); }
  int event_descriptor() const noexcept override { return model_.driver.event_descriptor(self()); }

  std::span<std::byte> State() noexcept override {
    std::uint64_t size = 0;
    auto* bytes = static_cast<std::byte*>(model_.driver.state(self(), &size));
    return {bytes, size};
  }

 protected:
  const PluginDeviceConfig& model() const noexcept { return model_; }
  void* self() const noexcept { return self_.get(); }

 private:
  PluginDeviceConfig model_;
  PluginDeviceConfig::Opened self_;
};

class ReportingPluginDevice final : public PluginDevice {
 public:
  using PluginDevice::PluginDevice;

  Duration AgeOfReading(Index channel) const noexcept override {
    return std::clamp<Duration>(Duration(calls().age_of_reading(self(), channel)), {}, kOldestReading);
  }
  bool WriteSafe(Index channel, Instant at, Value value) noexcept override {
    return calls().write_safe(self(), channel, Nanos(at), {value.bits});
  }
  bool UnderWay(Index channel) const noexcept override { return calls().under_way(self(), channel); }
  bool gives_receipts() const noexcept override { return calls().gives_receipts(self()); }

  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override {
    for (plugin::abi::Receipt receipt; calls().take_receipt(self(), Nanos(now), &receipt);) {
      const std::optional<Value> value = model().Checked(receipt.channel, receipt.value);
      if (value && model().channels[receipt.channel].output)
        return DeviceEvent{receipt.channel, now, *value, AtNanos(receipt.written_ns), receipt.refused};
    }
    return PluginDevice::TakeEvent(now);
  }

  DeviceHealth Health() const override {
    plugin::abi::Requests requests{};
    calls().requests(self(), &requests);
    DeviceHealth health{.channels = ChannelHealth(),
                        .failed_requests = requests.failed,
                        .round_trip_sum = Duration(requests.sum_ns)};
    std::ranges::copy(requests.good, health.round_trips.begin());
    return health;
  }

  void GiveWay() override { calls().give_way(self()); }

  std::string Close() override {
    std::string problem;
    const plugin::abi::Text text = TextInto(problem);
    calls().finish(self(), &text);
    return problem;
  }

 private:
  const plugin::abi::ReportingCalls& calls() const noexcept { return model().driver.reporting; }

  std::vector<DeviceHealth::OfChannel> ChannelHealth() const {
    std::vector<DeviceHealth::OfChannel> channels(model().channels.size());
    for (Index channel = 0; channel < channels.size(); ++channel) {
      const plugin::abi::Text text = TextInto(channels[channel].problem);
      if (!calls().health(self(), channel, &channels[channel].failing, &text)) return {};
    }
    return channels;
  }
};

}  // namespace

Driver AdaptPluginDriver(const plugin::abi::Driver& driver) {
  return [driver](Fields& fields, LoadContext& /*context*/) {
    const PluginDeviceConfig config(driver, fields);
    DeviceModel device = config.Model();
    device.open = [config](const DeviceStart& start) -> std::unique_ptr<Device> {
      if (config.driver.reporting.finish == nullptr) return std::make_unique<PluginDevice>(config, start);
      return std::make_unique<ReportingPluginDevice>(config, start);
    };
    return device;
  };
}

}  // namespace takt
