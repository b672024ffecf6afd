#include "core/devices/stand_in.h"

#include <algorithm>
#include <cmath>

namespace takt {
namespace {

std::optional<Value> Carried(Value value, Type from, Type to) {
  if (from == to) return value;
  const double number = AsNumber(from, value);
  if (!std::isfinite(number)) return std::nullopt;
  if (to == Type::kBool) return Value::Bool(number != 0);
  if (to == Type::kLreal) return Value::Real(number);
  if (to == Type::kReal) return Value::Real(static_cast<double>(static_cast<float>(number)));
  const double whole = std::round(to == Type::kTime ? number * 1e9 : number);
  if (std::abs(whole) >= 0x1p63) return std::nullopt;
  return Value::Integer(static_cast<std::int64_t>(whole));
}

class StandInDevice final : public Device {
 public:
  struct Link {
    Index inner = kNoIndex;
    Type inner_type = Type::kLreal;
    Type type = Type::kLreal;
  };

  // Only the first `raising` channels pass events on. With none, the events are left to another.
  StandInDevice(std::vector<Link> links, std::size_t raising, std::shared_ptr<Device> inner)
      : links_(std::move(links)),
        raising_(inner ? static_cast<std::ptrdiff_t>(raising) : 0),
        inner_(std::move(inner)) {}

  std::optional<Value> Read(Index channel, Instant at) noexcept override {
    const Link& link = links_[channel];
    const std::optional<Value> value = link.inner == kNoIndex ? std::nullopt : inner_->Read(link.inner, at);
    return value ? Carried(*value, link.inner_type, link.type) : std::nullopt;
  }

  bool Write(Index channel, Instant at, Value value) noexcept override {
    const Link& link = links_[channel];
    if (link.inner == kNoIndex) return true;
    const std::optional<Value> carried = Carried(value, link.type, link.inner_type);
    return carried && Holds(link.inner_type, *carried) && inner_->Write(link.inner, at, *carried);
  }

  bool Flush(Instant at) noexcept override { return !inner_ || inner_->Flush(at); }

  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override {
    while (const std::optional<DeviceEvent> event = raising_ > 0 ? inner_->TakeEvent(now) : std::nullopt) {
      const auto link = std::ranges::find(links_, event->channel, &Link::inner);
      if (link - links_.begin() >= raising_) continue;
      if (const auto value = Carried(event->value, link->inner_type, link->type)) {
        return DeviceEvent{static_cast<Index>(link - links_.begin()), event->at, *value};
      }
    }
    return std::nullopt;
  }

  Instant NextEvent() const noexcept override { return raising_ > 0 ? inner_->NextEvent() : kNever; }
  std::span<std::byte> State() noexcept override { return inner_ ? inner_->State() : std::span<std::byte>{}; }

 private:
  std::vector<Link> links_;
  std::ptrdiff_t raising_;
  std::shared_ptr<Device> inner_;
};

std::vector<StandInDevice::Link> LinksTo(const std::vector<Channel>& channels, const DeviceModel* simulated) {
  std::vector<StandInDevice::Link> links;
  for (const Channel& channel : channels) {
    const Index inner = simulated == nullptr ? kNoIndex : MatchChannel(channel, *simulated);
    links.push_back(
        {inner, inner == kNoIndex ? channel.type : simulated->channels[inner].type, channel.type});
  }
  return links;
}

}  // namespace

Index MatchChannel(const Channel& channel, const DeviceModel& simulated) {
  for (Index i = 0; i < simulated.channels.size(); ++i) {
    if (simulated.channels[i].name == channel.name && simulated.channels[i].output == channel.output)
      return i;
  }
  return kNoIndex;
}

DeviceModel StandIn(const std::vector<Channel>& channels, const DeviceModel* simulated,
                    const std::vector<Channel>& joined) {
  std::vector<Channel> all = channels;
  all.insert(all.end(), joined.begin(), joined.end());
  return {all, true,
          [links = LinksTo(all, simulated), own = channels.size(),
           open = simulated == nullptr ? nullptr : simulated->open](const DeviceStart& start) {
            return std::make_unique<StandInDevice>(links, own, open ? open(start) : nullptr);
          }};
}

std::unique_ptr<Device> JoinStandIn(const std::vector<Channel>& channels, const DeviceModel& model,
                                    std::shared_ptr<Device> owner) {
  return std::make_unique<StandInDevice>(LinksTo(channels, &model), 0, std::move(owner));
}

}  // namespace takt
