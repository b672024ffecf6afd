#include "core/load/read_deployment.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/document/endpoint.h"
#include "core/text.h"

namespace takt {
namespace {

bool IsMulticastGroup(std::string_view text) {
  for (int part = 0; part < 4; ++part) {
    const std::size_t dot = part < 3 ? text.find('.') : text.size();
    if (dot == std::string_view::npos) return false;
    const std::int64_t octet =
        ParseValue(Type::kInt, text.substr(0, dot)).value.value_or(Value{-1}).integer();
    if (octet < (part == 0 ? 224 : 0) || octet > (part == 0 ? 239 : 255)) return false;
    text.remove_prefix(std::min(dot + 1, text.size()));
  }
  return true;
}

// In bit/s, from `100Mbit`, `1 Gbit/s` or `10Mbps`.
std::optional<double> ParseBitrate(std::string_view text) {
  const std::size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
  const std::optional<Value> number = ParseValue(Type::kLreal, text.substr(0, digits)).value;
  const std::string unit = Lowercase(text.substr(std::min(text.find_first_not_of(' ', digits), text.size())));
  for (const auto& [prefix, scale] : {std::pair("", 1.0), {"k", 1e3}, {"m", 1e6}, {"g", 1e9}}) {
    for (const char* suffix : {"bit", "bit/s", "bps"}) {
      if (number && unit == std::string(prefix) + suffix) return number->real() * scale;
    }
  }
  return number && unit.empty() ? std::optional(number->real()) : std::nullopt;
}

void ReadBusTiming(Fields& fields, BusPlan& bus) {
  bus.max_delay = fields.NonNegativeDuration("max_delay");
  if (fields.Optional("round") == nullptr) {
    fields.Refuse("bitrate", "it is for a time-triggered bus, which needs 'round' too");
    return;
  }
  bus.round = fields.PositiveDuration("round");
  if (bus.round > std::chrono::milliseconds(250))
    fields.Error("round", "a round can last at most 250ms, in which each sender must be heard");
  if (const auto text = ReadText(fields.Required("bitrate"), fields.diagnostics())) {
    bus.bitrate = ParseBitrate(*text).value_or(0);
    if (bus.bitrate < 1e3)
      fields.Error("bitrate",
                   fmt::format("'{}' is not a bit rate of at least 1kbit, such as 100Mbit", *text));
  }
}

}  // namespace

BusPlan ReadBus(Fields& fields) {
  BusPlan bus;
  const Item* peers = fields.Optional("peers");
  const std::optional<std::size_t> mode = fields.Choice("mode", {"multicast", "broadcast", "unicast"});
  if (mode) {
    bus.mode = static_cast<BusPlan::Mode>(*mode);
  } else if (peers != nullptr) {
    bus.mode = BusPlan::Mode::kUnicast;
  }
  bus.interface = fields.Text("interface").value_or("");
  bus.copies = static_cast<std::size_t>(fields.Integer("copies", 1, 4).value_or(1));
  bus.port = static_cast<std::uint16_t>(fields.Integer("port", 1, 65535).value_or(bus.port));
  bus.mtu = static_cast<std::size_t>(fields.Integer("mtu", 576, 9000).value_or(1500));
  ReadBusTiming(fields, bus);

  if (bus.mode == BusPlan::Mode::kMulticast) {
    bus.group = fields.Text("group").value_or(bus.group);
    if (!IsMulticastGroup(bus.group)) {
      fields.Error("group",
                   fmt::format("'{}' is not a multicast address (224.0.0.0 to 239.255.255.255)", bus.group));
    }
  } else {
    fields.Refuse("group", "it is for mode: multicast");
  }
  if (bus.mode != BusPlan::Mode::kUnicast) {
    fields.Refuse("peers", "they are for mode: unicast");
    bus.second_interface = fields.Text("second_interface").value_or("");
    if (!bus.second_interface.empty() && bus.second_interface == bus.interface)
      fields.Error("second_interface", "a second path needs another interface than the first");
    return bus;
  }
  fields.Refuse("second_interface", "under unicast, list both addresses of each host in 'peers' instead");
  for (const Item& item : ReadOneOrMore(peers)) {
    if (const auto peer = ReadEndpointItem(&item, bus.port, fields.diagnostics())) bus.peers.push_back(*peer);
  }
  if (ReadOneOrMore(peers).empty())
    fields.Error("peers", "a unicast bus needs 'peers': the address of each host");
  return bus;
}

ClockPlan ReadClock(Fields& fields, const ClockPlan& inherited, bool whole_system) {
  ClockPlan clock = inherited;
  if (const auto ptp = fields.Choice("ptp", {"off", "monitor", "required"})) {
    clock.ptp = static_cast<ClockPlan::Ptp>(*ptp);
  }
  if (whole_system) {
    clock.max_offset = fields.PositiveDuration("max_offset").value_or(clock.max_offset);
  } else {
    fields.Refuse("max_offset", "it holds between nodes, so give it in the system's own `clock`");
  }
  if (clock.ptp == ClockPlan::Ptp::kRequired) {
    clock.holdover = fields.NonNegativeDuration("holdover").value_or(clock.holdover);
  } else {
    fields.Refuse("holdover", "it is for ptp: required");
  }
  if (clock.ptp == ClockPlan::Ptp::kOff) {
    for (const char* key : {"socket", "domain", "steering"})
      fields.Refuse(key, "set ptp to monitor or required");
    return clock;
  }
  clock.daemon.socket = fields.Text("socket").value_or(clock.daemon.socket);
  clock.daemon.domain = static_cast<int>(fields.Integer("domain", 0, 255).value_or(clock.daemon.domain));
  clock.daemon.steering = fields.Flag("steering").value_or(clock.daemon.steering);
  return clock;
}

}  // namespace takt
