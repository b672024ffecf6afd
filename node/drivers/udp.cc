// Values packed without padding into one datagram, little-endian, in the order of the system file.
#include <fmt/core.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <algorithm>
#include <atomic>
#include <thread>

#include "core/devices/channel_map.h"
#include "core/document/endpoint.h"
#include "core/document/load_context.h"
#include "core/plan/deployment.h"
#include "lib/platform/address.h"
#include "lib/platform/descriptor.h"
#include "lib/platform/receive_time.h"
#include "node/drivers/conversion.h"
#include "node/link/linked_device.h"

namespace takt {
namespace {

constexpr std::size_t kMaxUdpPayload = 65507;

struct PackedField {
  RawFormat format;
  Conversion conversion;
  std::size_t at = 0;
};

struct PacketLayout {
  std::vector<PackedField> fields;
  std::size_t bytes = 0;
};

struct UdpSettings {
  std::optional<Endpoint> listen;
  std::optional<Endpoint> only_from;
  std::optional<Endpoint> send_to;
  PacketLayout incoming;
  PacketLayout outgoing;
  // Packets wake the link, and polling only finds silence.
  LinkPace pace{.poll = std::chrono::milliseconds(100), .max_age = std::chrono::milliseconds(100)};
};

Descriptor OpenDeviceSocket() {
  return Descriptor(
      Checked(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), "cannot open a UDP socket"));
}

class UdpInputLink final : public DeviceLink {
 public:
  explicit UdpInputLink(const UdpSettings& settings)
      : layout_(settings.incoming), pace_(settings.pace), packet_(layout_.bytes) {
    const sockaddr_in address = Resolve(*settings.listen);
    if (settings.only_from) only_from_ = Resolve(*settings.only_from).sin_addr.s_addr;
    AskForReceiveTimes(socket_.get());
    Checked(::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
            fmt::format("cannot listen on {}", settings.listen->ToString()).c_str());
  }

  int descriptor() const override { return socket_.get(); }

  bool only_listens() const override { return true; }

  void Listen(LinkNews& news) override {
    for (int packets = 0; packets < 256 && Receive(news);) ++packets;
    const Duration silence = LinkClock::now() - last_good_;
    for (Index channel = 0; channel < layout_.fields.size(); ++channel) {
      const Duration limit = pace_.AgeLimit(channel, {});
      if (silence <= limit) continue;
      news.Fail(channel, !refusal_.empty()
                             ? refusal_
                             : fmt::format("no packet has come for {}; check the sender, or raise `max_age`",
                                           FormatDuration(limit)));
    }
  }

 private:
  // Returns whether there was a packet.
  bool Receive(LinkNews& news) {
    sockaddr_in sender{};
    iovec data{packet_.data(), packet_.size()};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control{};
    msghdr message{&sender, sizeof sender, &data, 1, control.data(), control.size(), 0};
    const ssize_t size = ::recvmsg(socket_.get(), &message, MSG_TRUNC);
    if (size < 0) return false;
    if (only_from_ && sender.sin_addr.s_addr != *only_from_) {
      refusal_ = "packets come from another host than `only_from`";
    } else if (size != std::ssize(packet_)) {
      refusal_ = fmt::format("a packet has {} bytes, and the channels under `read` add up to {}", size,
                             packet_.size());
    } else {
      refusal_.clear();
      last_good_ = std::chrono::steady_clock::now() - TimeInQueue(message);
      Unpack(news);
    }
    return true;
  }

  // After a stall the socket is full of old packets, which must not pass for new ones.
  static Duration TimeInQueue(const msghdr& message) {
    const std::optional<Duration> arrived = ReceiveTime(message);
    if (!arrived) return {};
    return std::max<Duration>(std::chrono::system_clock::now().time_since_epoch() - *arrived, {});
  }

  void Unpack(LinkNews& news) const {
    for (Index channel = 0; channel < layout_.fields.size(); ++channel) {
      const PackedField& field = layout_.fields[channel];
      std::uint64_t bits = 0;
      for (std::size_t i = field.format.bytes; i-- > 0;) bits = bits << 8U | packet_[field.at + i];
      field.conversion.Tell(news, channel, field.format.Decode(bits), last_good_);
    }
  }

  Descriptor socket_ = OpenDeviceSocket();
  PacketLayout layout_;
  LinkPace pace_;
  std::optional<in_addr_t> only_from_;
  std::vector<std::uint8_t> packet_;
  std::chrono::steady_clock::time_point last_good_ = std::chrono::steady_clock::now();
  std::string refusal_;  // of the last packet
};

// Sends from the latch itself, since that cannot block and a hand-over would add jitter.
class UdpDevice final : public Device {
 public:
  // `receiver` is null if nothing is read.
  UdpDevice(const UdpSettings& settings, std::unique_ptr<Device> receiver)
      : receiver_(std::move(receiver)),
        layout_(settings.outgoing),
        first_output_(settings.incoming.fields.size()),
        peer_(settings.send_to ? Resolve(*settings.send_to) : sockaddr_in{}),
        packet_(layout_.bytes) {
    for (const auto& field : layout_.fields) Pack(field, Value{});
  }

  // The last packet has the safe values, and nothing acknowledges it.
  ~UdpDevice() override {
    for (int repeats = 0; to_repeat_ && repeats < 2; ++repeats) {
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
      Flush({});
    }
  }
  void GiveWay() override { to_repeat_ = false; }

  std::optional<Value> Read(Index channel, Instant at) noexcept override {
    return receiver_->Read(channel, at);
  }
  Duration AgeOfReading(Index channel) const noexcept override { return receiver_->AgeOfReading(channel); }
  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override {
    return receiver_ ? receiver_->TakeEvent(now) : std::nullopt;
  }
  int event_descriptor() const noexcept override { return receiver_ ? receiver_->event_descriptor() : -1; }

  bool Write(Index channel, Instant /*at*/, Value value) noexcept override {
    Pack(layout_.fields[channel - first_output_], value);
    return true;
  }

  bool Flush(Instant /*at*/) noexcept override {
    to_repeat_ = true;
    const bool sent = ::sendto(socket_.get(), packet_.data(), packet_.size(), 0,
                               reinterpret_cast<const sockaddr*>(&peer_), sizeof peer_) >= 0;
    if (!sent) last_error_ = errno;
    failing_ = !sent;
    return sent;
  }

  DeviceHealth Health() const override {
    DeviceHealth health = receiver_ ? receiver_->Health() : DeviceHealth{};
    health.channels.resize(first_output_);
    const int error = last_error_;
    health.channels.resize(
        first_output_ + layout_.fields.size(),
        {.failing = failing_,
         .problem = error == 0
                        ? ""
                        : fmt::format("cannot send: {}; check the route to `send_to`", ErrorText(error))});
    return health;
  }

 private:
  void Pack(const PackedField& field, Value value) noexcept {
    const std::uint64_t bits = field.format.Encode(field.conversion.ToRaw(value));
    for (std::size_t i = 0; i < field.format.bytes; ++i)
      packet_[field.at + i] = static_cast<std::uint8_t>(bits >> (8 * i));
  }

  std::unique_ptr<Device> receiver_;
  Descriptor socket_ = OpenDeviceSocket();
  PacketLayout layout_;
  std::size_t first_output_;
  sockaddr_in peer_;
  std::vector<std::uint8_t> packet_;
  bool to_repeat_ = false;
  std::atomic<bool> failing_ = false;
  std::atomic<int> last_error_ = 0;
};

std::optional<Endpoint> ReadHostAndPort(Fields& fields, std::string_view key) {
  fields.Required(key);
  std::optional<Endpoint> endpoint = ReadEndpoint(fields, key, 0);
  if (endpoint && endpoint->port == 0)
    fields.Error(key, fmt::format("{} needs a host and a port, such as 192.168.1.20:25000", key));
  return endpoint;
}

void ReadUdpAddresses(Fields& fields, UdpSettings& settings) {
  if (settings.incoming.fields.empty()) {
    for (const char* key : {"listen", "only_from", "max_age"})
      fields.Refuse(key, "it has no channel under `read`");
  } else {
    settings.listen = ReadHostAndPort(fields, "listen");
    settings.only_from = ReadEndpoint(fields, "only_from", 0);
    if (settings.only_from && settings.only_from->port != 0)
      fields.Error("only_from", "only_from takes a host without a port");
    settings.pace.max_age = fields.PositiveDuration("max_age").value_or(*settings.pace.max_age);
  }
  if (settings.outgoing.fields.empty()) {
    fields.Refuse("send_to", "it has no channel under `write`");
  } else {
    settings.send_to = ReadHostAndPort(fields, "send_to");
  }
}

}  // namespace

DeviceModel ReadUdpDevice(Fields& fields, LoadContext& /*context*/) {
  UdpSettings settings;
  DeviceModel model;
  model.channels = ReadChannelMaps(fields, "format", [&settings](Fields& keys, Channel& channel) {
    PacketLayout& layout = channel.output ? settings.outgoing : settings.incoming;
    keys.Required("format");
    const RawFormat format = ReadRawFormat(keys, 1).value_or(RawFormat{});
    if (format.kind == RawFormat::Kind::kBool) channel.type = Type::kBool;
    layout.fields.push_back({format, ReadConversion(keys, channel), layout.bytes});
    ReadInputKeys(keys, channel, settings.pace);
    layout.bytes += format.bytes;
    if (layout.bytes > kMaxUdpPayload)
      keys.Error("format", "this channel does not fit into the datagram any more");
  });
  ReadUdpAddresses(fields, settings);
  if (settings.listen) model.resources.push_back({fmt::format("UDP port {}", settings.listen->port), true});
  if (settings.send_to) model.resources.push_back({"UDP peer " + settings.send_to->ToString()});
  std::vector<Channel> inputs = model.channels;
  inputs.resize(settings.incoming.fields.size());
  model.open = [settings, inputs](const DeviceStart& start) {
    const bool listens = settings.listen && !start.only_safe;
    return std::make_unique<UdpDevice>(
        settings,
        listens ? OpenLink(inputs, settings.pace, {std::make_unique<UdpInputLink>(settings)}) : nullptr);
  };
  return model;
}

}  // namespace takt
