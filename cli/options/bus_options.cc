#include "cli/options/bus_options.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "cli/options/key_options.h"
#include "core/origin.h"

namespace takt::cli {
namespace {

Parsed<std::vector<Endpoint>> ParsePeerList(std::string_view text, std::uint16_t default_port) {
  std::vector<Endpoint> peers;
  for (std::size_t from = 0; from <= text.size();) {
    const std::size_t comma = std::min(text.find(',', from), text.size());
    const Parsed<Endpoint> peer = ParseEndpoint(text.substr(from, comma - from), default_port);
    if (!peer.value) return {std::nullopt, peer.error};
    peers.push_back(*peer.value);
    from = comma + 1;
  }
  return {peers, {}};
}

}  // namespace

std::vector<Argument> BusArguments() {
  return {
      {"--origin", "TIME",
       "Zero of the timeline, the same for all services: nanoseconds since the Unix epoch, @SECONDS, or "
       "2026-03-01T12:00:00Z (default: the epoch)"},
      {"--interface", "NAME", "The network interface of the bus"},
      {"--second-interface", "NAME", "Another interface, on which each frame travels too"},
      {"--bind", "ADDR", "The local IPv4 address of the bus"},
      {"--peers", "ADDR[:PORT],...", "Send by unicast to these, whatever the file says"},
      {"--bus-port", "PORT", "The UDP port to listen on, and that of peers that give none"},
      ServiceKeysArgument(),
      InsecureArgument(),
  };
}

std::vector<Argument> SenderArguments() {
  std::vector<Argument> arguments = BusArguments();
  arguments.insert(arguments.end(),
                   {{"--until", "DURATION", "End this long after the origin"},
                    {"--delay", "MIN[..MAX]", "Delay each datagram that is sent, such as 1ms..3ms"},
                    {"--loss", "PERCENT", "Drop this share of the datagrams that are sent, such as 5%"},
                    {"--seed", "N", "Seed for --delay and --loss (default: 1)"}});
  return arguments;
}

BusSettings ReadBusSettings(const Invocation& invocation, const Plan& plan) {
  BusSettings settings{plan.bus, invocation.Text("--bind").value_or(""),
                       invocation.Parse("--origin", ParseOrigin).value_or(Duration::zero())};
  BusPlan& bus = settings.bus;
  bus.interface = invocation.Text("--interface").value_or(bus.interface);
  if (invocation.Has("--peers")) bus.second_interface.clear();
  bus.second_interface = invocation.Text("--second-interface").value_or(bus.second_interface);
  bus.port = static_cast<std::uint16_t>(invocation.Integer("--bus-port", 1, 65535).value_or(bus.port));
  for (Endpoint& peer : bus.peers) {
    if (peer.port == plan.bus.port) peer.port = bus.port;
  }
  const auto parse_peers = [&bus](std::string_view text) { return ParsePeerList(text, bus.port); };
  if (const auto peers = invocation.Parse("--peers", parse_peers)) {
    bus.mode = BusPlan::Mode::kUnicast;
    bus.peers = *peers;
  }
  return settings;
}

SenderSettings ReadSenderSettings(const Invocation& invocation, const Plan& plan) {
  SenderSettings settings{ReadBusSettings(invocation, plan)};
  if (const std::optional<Duration> until = invocation.PositiveDuration("--until")) {
    if (!invocation.Has("--origin")) {
      throw std::runtime_error(
          fmt::format("--until counts from the origin, so give one: --origin @$(date +%s) --until {}",
                      FormatDuration(*until)));
    }
    settings.until = kOrigin + *until;
  }
  settings.impairment = invocation.NetworkImpairment();
  settings.seed = static_cast<std::uint64_t>(
      invocation.Integer("--seed", 0, std::numeric_limits<std::int64_t>::max()).value_or(1));
  return settings;
}

}  // namespace takt::cli
