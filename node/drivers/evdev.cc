// Input devices: a rotary encoder's count and speed, and keys.
#include <fmt/core.h>

#include <limits>

#include "core/devices/channel_map.h"
#include "core/document/load_context.h"
#include "node/drivers/conversion.h"
#include "node/drivers/input_device.h"
#include "node/link/linked_device.h"
#include "node/link/shared.h"

namespace takt {
namespace {

struct EvdevChannel {
  enum class Kind : std::uint8_t { kCount, kSpeed, kKey };

  Kind kind = Kind::kCount;
  Conversion conversion;
  bool counts_on = false;  // after steps were lost
  Duration window = std::chrono::milliseconds(20);
  Duration standstill = std::chrono::milliseconds(500);
  unsigned key = 0;
};

struct EvdevSettings {
  InputAddress address;
  std::optional<std::size_t> axis;
  std::int64_t rollover = 0;
  std::optional<double> max_rate;
  std::vector<EvdevChannel> channels;

  std::string line() const { return "input device " + address.path + address.name; }
};

// The links of one input device share it, so the count carries on over an apply.
class EvdevLink final : public DeviceLink {
 public:
  explicit EvdevLink(EvdevSettings settings)
      : settings_(std::move(settings)),
        device_(SharedByName<InputDevice>(settings_.line())),
        changes_told_(settings_.channels.size()) {}

  void Listen(LinkNews& news) override {
    if (const std::string problem = device_->Update(settings_.address); !problem.empty()) {
      news.FailAll(problem);
      return;
    }
    for (Index input = 0; input < settings_.channels.size(); ++input) {
      if (settings_.channels[input].kind == EvdevChannel::Kind::kKey) {
        TellKey(input, news);
      } else {
        TellAxis(input, news);
      }
    }
  }
  int descriptor() const override { return device_->descriptor(); }
  bool only_listens() const override { return true; }

 private:
  void TellAxis(Index input, LinkNews& news) {
    const EvdevChannel& channel = settings_.channels[input];
    InputDevice::Axis& axis = device_->axis(settings_.axis, settings_.rollover);
    axis.max_rate = settings_.max_rate;
    const EncoderCount& encoder = axis.encoder;
    const LinkClock::time_point now = device_->updated();
    if (!axis.problem.empty()) {
      news.Fail(input, axis.problem);
    } else if (channel.kind == EvdevChannel::Kind::kSpeed) {
      const std::optional<double> speed = encoder.Speed(now, channel.window, channel.standstill);
      if (speed) channel.conversion.Tell(news, input, *speed, now);
      if (!speed && !encoder.interruption().empty()) news.Fail(input, encoder.interruption());
    } else if (encoder.doubt().empty() || channel.counts_on) {
      channel.conversion.Tell(news, input, static_cast<double>(encoder.count()), now);
    } else {
      news.Fail(input,
                encoder.doubt() +
                    "; the count is lost until the node starts again, unless it has `after_gap: continue`");
    }
  }

  void TellKey(Index input, LinkNews& news) {
    const unsigned code = settings_.channels[input].key;
    const InputDevice::Key& key = device_->key(code);
    if (!key.exists) {
      news.Fail(input, fmt::format("the device has no key {}; `evtest` lists its keys", code));
      return;
    }
    const std::uint64_t untold = key.changes - changes_told_[input].value_or(key.changes);
    changes_told_[input] = key.changes;
    // A press that is already over still raises its event.
    if (untold > 1) news.Reading(input, Value::Bool(!key.down), key.changed);
    if (untold > 0) news.Reading(input, Value::Bool(key.down), key.changed);
    news.Reading(input, Value::Bool(key.down), device_->updated());
  }

  EvdevSettings settings_;
  std::shared_ptr<InputDevice> device_;
  std::vector<std::optional<std::uint64_t>> changes_told_;  // of keys
};

EvdevChannel ReadEvdevChannel(Fields& keys, Channel& channel) {
  EvdevChannel read;
  if (channel.output) {
    keys.diagnostics().Error(keys.where(), "an input device has no outputs; put the channel under `read`");
    keys.Abandon();
    return read;
  }
  if (keys.Optional("key") != nullptr) {
    read.kind = EvdevChannel::Kind::kKey;
    read.key = static_cast<unsigned>(keys.Integer("key", 1, KEY_MAX).value_or(1));
    channel.type = Type::kBool;
    return read;
  }
  keys.Required("measure");
  read.kind = static_cast<EvdevChannel::Kind>(keys.Choice("measure", {"count", "speed"}).value_or(0));
  read.conversion = ReadConversion(keys, channel);
  if (read.kind == EvdevChannel::Kind::kCount) {
    read.counts_on = keys.Choice("after_gap", {"fail", "continue"}).value_or(0) == 1;
    return read;
  }
  read.window = keys.PositiveDuration("window").value_or(read.window);
  if (read.window > EncoderCount::kLongestWindow) keys.Error("window", "window can be at most 1s");
  read.standstill = keys.PositiveDuration("standstill").value_or(std::max(read.standstill, read.window));
  if (read.standstill < read.window) keys.Error("standstill", "standstill cannot be shorter than window");
  return read;
}

InputAddress ReadInputAddress(Fields& fields, const LoadContext& context) {
  InputAddress address{fields.Text("path").value_or(""), fields.Text("name").value_or("")};
  if (address.path.empty() == address.name.empty())
    fields.Error("name", fmt::format("{} needs either 'path' or 'name'", fields.subject()));
  if (!address.path.empty()) address.path = context.ResolvePath(address.path, fields.where());
  return address;
}

}  // namespace

DeviceModel ReadEvdevDevice(Fields& fields, LoadContext& context) {
  EvdevSettings settings;
  settings.address = ReadInputAddress(fields, context);
  settings.axis = fields.Choice("axis", InputAxisNames());
  settings.rollover = fields.Integer("rollover", 3, std::numeric_limits<std::uint32_t>::max()).value_or(0);
  settings.max_rate = fields.Number("max_rate");
  if (fields.Optional("rollover") == nullptr) {
    fields.Refuse("max_rate", "it is for an axis with `rollover`");
  } else if (settings.max_rate && *settings.max_rate <= 0) {
    fields.Error("max_rate", "max_rate must be more than 0 steps a second");
  }
  LinkPace pace;
  DeviceModel model;
  model.channels = ReadChannelMaps(fields, "measure", [&](Fields& keys, Channel& channel) {
    settings.channels.push_back(ReadEvdevChannel(keys, channel));
    ReadInputKeys(keys, channel, pace);
  });
  ReadPollKeys(fields, pace);
  model.open = [settings, pace, channels = model.channels](const DeviceStart&) {
    return OpenLink(channels, pace, {.link = std::make_unique<EvdevLink>(settings), .line = settings.line()});
  };
  return model;
}

}  // namespace takt
