// Lines of a GPIO chip, as levels and as sources of events.
#include <sys/epoll.h>
#include <sys/timerfd.h>

#include <algorithm>

#include "core/devices/channel_map.h"
#include "core/document/load_context.h"
#include "lib/platform/descriptor.h"
#include "node/drivers/gpio_line.h"
#include "node/link/linked_device.h"

namespace takt {
namespace {

struct GpioSettings {
  std::string chip;
  std::vector<GpioLineSettings> lines;
};

std::vector<GpioLine> RequestGpioLines(const GpioSettings& settings) {
  std::vector<GpioLine> lines;
  for (const GpioLineSettings& line : settings.lines) lines.emplace_back(settings.chip, line);
  return lines;
}

std::optional<Value> LevelOf(GpioLine& line) noexcept {
  const std::optional<bool> level = line.Get();
  return level ? std::optional(Value::Bool(*level)) : std::nullopt;
}

// Turns a line's edges into events that are at least `min_spacing` apart. In between the line is not even
// watched, so a chattering contact cannot keep the latch thread awake.
class EdgeSource {
 public:
  EdgeSource(GpioLine& line, const GpioLineSettings& settings, Index channel, int epoll)
      : line_(line),
        spacing_(settings.min_spacing),
        both_(settings.edge == GpioLineSettings::Edge::kBoth),
        channel_(channel),
        epoll_(epoll),
        level_(line.Get().value_or(false)) {
    for (const int descriptor : {line.edge_descriptor(), timer_.get()}) {
      epoll_event readable{.events = EPOLLIN};
      Checked(::epoll_ctl(epoll, EPOLL_CTL_ADD, descriptor, &readable), "cannot watch a GPIO line");
    }
  }

  std::optional<DeviceEvent> Take(Instant now) noexcept {
    const bool was_quiet = quiet_;
    std::uint64_t expiries = 0;
    if (quiet_ && ::read(timer_.get(), &expiries, sizeof expiries) < 0) return std::nullopt;
    if (quiet_) SetQuiet(false);
    // The kernel queues at most 16 edges.
    for (int i = 0; i < 16; ++i) {
      const std::optional<GpioEdge> edge = line_.TakeEdge();
      if (!edge) break;
      const bool bounce = std::chrono::steady_clock::now() - edge->age < quiet_until_;
      if (!bounce && (!both_ || edge->level != level_)) return Raise(*edge, now);
    }
    // A pulse shorter than the spacing must not leave its reader with the wrong level for good.
    if (was_quiet && both_ && line_.Get() == !level_) return Raise({.level = !level_}, now);
    return std::nullopt;
  }

 private:
  DeviceEvent Raise(GpioEdge edge, Instant now) noexcept {
    level_ = edge.level;
    quiet_until_ = std::chrono::steady_clock::now() - edge.age + spacing_;
    const std::int64_t nanos = Duration(quiet_until_.time_since_epoch()).count();
    const itimerspec once{{}, {nanos / 1'000'000'000, nanos % 1'000'000'000}};
    SetQuiet(::timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &once, nullptr) == 0);
    return {channel_, now - edge.age, Value::Bool(edge.level)};
  }

  void SetQuiet(bool quiet) noexcept {
    quiet_ = quiet;
    epoll_event interest{.events = quiet ? 0U : EPOLLIN};
    ::epoll_ctl(epoll_, EPOLL_CTL_MOD, line_.edge_descriptor(), &interest);
  }

  GpioLine& line_;
  Duration spacing_;
  bool both_;
  Index channel_;
  int epoll_;
  bool level_;  // of the last event
  bool quiet_ = false;
  std::chrono::steady_clock::time_point quiet_until_;
  Descriptor timer_{
      Checked(::timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC), "cannot make a timer")};
};

// For the processor's own pins, where an access is a register operation.
class GpioDevice final : public Device {
 public:
  explicit GpioDevice(const GpioSettings& settings) : lines_(RequestGpioLines(settings)) {
    for (Index channel = 0; channel < lines_.size(); ++channel) {
      if (settings.lines[channel].edge)
        sources_.emplace_back(lines_[channel], settings.lines[channel], channel, epoll_.get());
    }
  }

  std::optional<Value> Read(Index channel, Instant /*at*/) noexcept override {
    return LevelOf(lines_[channel]);
  }
  bool Write(Index channel, Instant /*at*/, Value value) noexcept override {
    return lines_[channel].Set(value.boolean());
  }

  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override {
    for (EdgeSource& source : sources_) {
      if (const std::optional<DeviceEvent> event = source.Take(now)) return event;
    }
    return std::nullopt;
  }

  int event_descriptor() const noexcept override { return sources_.empty() ? -1 : epoll_.get(); }

 private:
  std::vector<GpioLine> lines_;
  Descriptor epoll_{Checked(::epoll_create1(EPOLL_CLOEXEC), "cannot make an epoll set")};
  std::vector<EdgeSource> sources_;
};

// For expanders on I2C, SPI or USB, where an access waits for a bus.
class GpioLink final : public DeviceLink {
 public:
  explicit GpioLink(GpioSettings settings)
      : settings_(std::move(settings)), lines_(RequestGpioLines(settings_)) {}

  LinkAnswer Fetch(std::span<const Index> inputs, LinkNews& news) override {
    const LinkClock::time_point began = LinkClock::now();
    const std::optional<Value> level = LevelOf(lines_[inputs[0]]);
    if (!level) return Failure("read", inputs[0]);
    news.Reading(inputs[0], *level, began);
    return {};
  }

  LinkAnswer Deliver(std::span<const Index> outputs, std::span<const std::optional<Value>> values,
                     LinkNews& /*news*/) override {
    return lines_[outputs[0]].Set(values[outputs[0]]->boolean()) ? LinkAnswer{}
                                                                 : Failure("write", outputs[0]);
  }

 private:
  LinkAnswer Failure(const std::string& verb, Index channel) const {
    const std::string why = ErrorText();
    return {LinkAnswer::Kind::kRefused, "cannot " + verb + " line " + settings_.lines[channel].line + ": " +
                                            why + "; check the expander's wiring"};
  }

  GpioSettings settings_;
  std::vector<GpioLine> lines_;
};

GpioLineSettings ReadGpioLine(Fields& keys, Channel& channel, bool polled) {
  using Settings = GpioLineSettings;
  Settings line{.line = ReadText(keys.Required("line"), keys.diagnostics()).value_or(""),
                .output = channel.output};
  channel.type = Type::kBool;
  line.active_low = keys.Flag("active_low").value_or(false);
  if (channel.output) {
    line.drive = static_cast<Settings::Drive>(
        keys.Choice("drive", {"push_pull", "open_drain", "open_source"}).value_or(0));
    return line;
  }
  if (const auto bias = keys.Choice("bias", {"pull_up", "pull_down", "none"}))
    line.bias = static_cast<Settings::Bias>(*bias);
  if (polled) {
    keys.Refuse("edge", "a device with `poll` raises no events at edges; give the channel `events` instead");
  } else if (const auto edge = keys.Choice("edge", {"rising", "falling", "both"})) {
    line.edge = static_cast<Settings::Edge>(*edge);
  }
  channel.raises_events = keys.Optional("edge") != nullptr;
  if (channel.raises_events) {
    line.min_spacing = keys.PositiveDuration("min_spacing").value_or(line.min_spacing);
  } else {
    keys.Refuse("min_spacing", "it is for a line with `edge`");
  }
  return line;
}

}  // namespace

DeviceModel ReadGpioDevice(Fields& fields, LoadContext& /*context*/) {
  GpioSettings settings{.chip = ReadText(fields.Required("chip"), fields.diagnostics()).value_or("")};
  const bool polled = fields.Optional("poll") != nullptr;
  LinkPace pace;
  DeviceModel model;
  model.channels = ReadChannelMaps(fields, "line", [&](Fields& keys, Channel& channel) {
    const GpioLineSettings line = ReadGpioLine(keys, channel, polled);
    if (!line.line.empty() && std::ranges::count(settings.lines, line.line, &GpioLineSettings::line) > 0)
      keys.Error("line", "another channel uses line " + line.line + " too");
    settings.lines.push_back(line);
    if (polled) ReadInputKeys(keys, channel, pace);
    model.resources.push_back({"line " + line.line + " of GPIO chip " + settings.chip, true});
  });
  model.check = [settings] {
    for (const GpioLineSettings& line : settings.lines) RequireGpioLine(settings.chip, line);
  };
  if (!polled) {
    fields.Refuse("max_age", "it is for a device with `poll`");
    model.open = [settings](const DeviceStart&) { return std::make_unique<GpioDevice>(settings); };
    return model;
  }
  ReadPollKeys(fields, pace);
  model.open = [settings, pace, channels = model.channels](const DeviceStart&) {
    return OpenLink(channels, pace, {std::make_unique<GpioLink>(settings)});
  };
  return model;
}

}  // namespace takt
