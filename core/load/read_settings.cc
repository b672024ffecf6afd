#include "core/load/read_settings.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/document/endpoint.h"
#include "core/load/setting_reader.h"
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

std::optional<double> ReadBitrate(const Item* item, Diagnostics& diagnostics) {
  const std::optional<std::string> text = ReadText(item, diagnostics);
  if (!text) return std::nullopt;
  if (const double bitrate = ParseBitrate(*text).value_or(0); bitrate >= 1e3) return bitrate;
  diagnostics.Error(item->where,
                    fmt::format("'{}' is not a bit rate of at least 1kbit, such as 100Mbit", *text));
  return std::nullopt;
}

std::optional<double> ReadPercent(const Item* item, Diagnostics& diagnostics) {
  const std::optional<std::string> text = ReadText(item, diagnostics);
  if (!text) return std::nullopt;
  const Parsed<double> share = ParsePercent(*text);
  if (!share.value) diagnostics.Error(item->where, share.error);
  return share.value;
}

std::optional<std::string> ReadSystemName(const Item* item, Diagnostics& diagnostics) {
  std::optional<std::string> name = ReadText(item, diagnostics);
  const auto control = [](unsigned char c) { return c < ' '; };
  if (name && (name->empty() || name->size() > 64 || std::ranges::any_of(*name, control)))
    diagnostics.Error(item->where, "the system's name must be one line of 1 to 64 bytes");
  return name;
}

auto EndpointReader(std::uint16_t default_port) {
  return [=](const Item* item, Diagnostics& diagnostics) {
    return ReadEndpointItem(item, default_port, diagnostics);
  };
}

void ReadPeers(SettingReader& keys, BusPlan& bus) {
  const auto read = [&](const Item* list, Diagnostics& diagnostics) {
    std::vector<Endpoint> peers;
    for (const Item& item : ReadOneOrMore(list)) {
      if (const auto peer = ReadEndpointItem(&item, bus.port, diagnostics)) peers.push_back(*peer);
    }
    if (ReadOneOrMore(list).empty())
      keys.Error("peers", "a unicast bus needs 'peers': the address of each host");
    return std::optional(peers);
  };
  keys.Custom("peers", bus.peers, read, OnApply::kPerHost);
}

void ReadBusTiming(SettingReader& keys, BusPlan& bus) {
  keys.NonNegativeDuration("max_delay", bus.max_delay, OnApply::kFreely);
  keys.PositiveDuration("round", bus.round);
  if (!keys.Has("round")) {
    keys.Refuse("bitrate", "it is for a time-triggered bus, which needs 'round' too");
    return;
  }
  if (bus.round > std::chrono::milliseconds(250))
    keys.Error("round", "a round can last at most 250ms, in which each sender must be heard");
  keys.Required("bitrate");
  keys.Custom("bitrate", bus.bitrate, ReadBitrate);
}

void ReadBus(SettingReader& keys, BusPlan& bus) {
  if (keys.Has("peers")) bus.mode = BusPlan::Mode::kUnicast;
  keys.Choice("mode", bus.mode, {"multicast", "broadcast", "unicast"}, OnApply::kPerHost);
  keys.Text("interface", bus.interface, OnApply::kPerHost);
  keys.Integer("copies", bus.copies, 1, 4);
  keys.Integer("port", bus.port, 1, 65535, OnApply::kPerHost);
  keys.Integer("mtu", bus.mtu, 576, 9000);
  ReadBusTiming(keys, bus);

  if (bus.mode == BusPlan::Mode::kMulticast) {
    keys.Text("group", bus.group, OnApply::kPerHost);
    if (!IsMulticastGroup(bus.group))
      keys.Error("group",
                 fmt::format("'{}' is not a multicast address (224.0.0.0 to 239.255.255.255)", bus.group));
  } else {
    keys.Refuse("group", "it is for mode: multicast");
  }
  if (bus.mode == BusPlan::Mode::kUnicast) {
    keys.Refuse("second_interface", "under unicast, list both addresses of each host in 'peers' instead");
    ReadPeers(keys, bus);
    return;
  }
  keys.Refuse("peers", "they are for mode: unicast");
  keys.Text("second_interface", bus.second_interface, OnApply::kPerHost);
  if (!bus.second_interface.empty() && bus.second_interface == bus.interface)
    keys.Error("second_interface", "a second path needs another interface than the first");
}

void ReadClock(SettingReader& keys, ClockPlan& clock, bool whole_system) {
  keys.Choice("ptp", clock.ptp, {"off", "monitor", "required"});
  if (whole_system) {
    keys.PositiveDuration("max_offset", clock.max_offset);
  } else {
    keys.Refuse("max_offset", "it holds between nodes, so give it in the system's own `clock`");
  }
  if (clock.ptp == ClockPlan::Ptp::kRequired) {
    keys.NonNegativeDuration("holdover", clock.holdover);
  } else {
    keys.Refuse("holdover", "it is for ptp: required");
  }
  if (clock.ptp == ClockPlan::Ptp::kOff) {
    for (const char* key : {"socket", "domain", "steering"})
      keys.Refuse(key, "set ptp to monitor or required");
    return;
  }
  keys.Text("socket", clock.daemon.socket);
  keys.Integer("domain", clock.daemon.domain, 0, 255);
  keys.Flag("steering", clock.daemon.steering);
}

void ReadPrecision(SettingReader& keys, NodePlan& node) {
  enum class Precision : std::uint8_t { kSpin, kSleep };
  Precision precision = Precision::kSpin;
  keys.Choice("precision", precision, {"spin", "sleep"});
  node.spin = precision == Precision::kSpin;
  if (node.spin) {
    keys.Custom("spin_cap", node.spin_cap, ReadPercent);
  } else {
    keys.Refuse("spin_cap", "it is for precision: spin");
  }
}

}  // namespace

void ReadSystemSettings(Fields& system, Plan& plan) {
  SettingReader keys(system, plan.settings);
  keys.Required("name");
  keys.Custom("name", plan.name, ReadSystemName);
  keys.NonNegativeDuration("holdover", plan.holdover, OnApply::kFreely);
  keys.Section("bus", "'bus'", [&](SettingReader& bus) { ReadBus(bus, plan.bus); });
  keys.Section("clock", "'clock'", [&](SettingReader& clock) { ReadClock(clock, plan.clock, true); });
  keys.Section("gateway", "'gateway'", [&](SettingReader& gateway) {
    gateway.Custom("http", plan.gateway, EndpointReader(kDefaultHttpPort), OnApply::kPerHost);
  });
}

void ReadNodeSettings(Fields& fields, NodePlan& node) {
  SettingReader keys(fields, node.settings);
  keys.Custom("address", node.address, EndpointReader(0));
  ReadPrecision(keys, node);
  keys.Integer("cpu", node.cpu, 0, 1023);
  keys.Choice("scheduler", node.scheduler, {kSchedulerNames.begin(), kSchedulerNames.end()},
              OnApply::kFreely);
  keys.NonNegativeDuration("wake_latency", node.wake_latency, OnApply::kFreely);
  keys.Section("clock", fmt::format("the clock of node '{}'", node.name),
               [&](SettingReader& clock) { ReadClock(clock, node.clock, false); });
}

}  // namespace takt
