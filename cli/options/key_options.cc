#include "cli/options/key_options.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cstdlib>

#include "cli/options/run_folder.h"
#include "lib/keys/key_folder.h"
#include "lib/platform/address.h"
#include "lib/platform/bus_route.h"
#include "lib/rpc/transport.h"

namespace takt::cli {
namespace {

// What other hosts could reach, for people. Empty if there is nothing.
std::string OffLoopback(const BusSettings& settings, const Exposure& exposure) {
  if (exposure.joins_bus) {
    const std::vector<NetworkInterface> interfaces = ListInterfaces();
    const BusRoute route = FindBusRoute(settings, interfaces);
    const bool sends_afar = route.mode == BusPlan::Mode::kUnicast &&
                            !std::ranges::all_of(route.destinations, &UdpAddress::loopback);
    if (sends_afar || !UdpAddress{route.source}.loopback())
      return fmt::format("the bus ({})", route.Describe());
    const std::string& second = settings.bus.second_interface;
    const auto is_second_loopback = [&](const NetworkInterface& each) {
      return each.loopback && each.name == second;
    };
    if (!second.empty() && std::ranges::none_of(interfaces, is_second_loopback))
      return fmt::format("the bus (on {})", second);
  }
  const auto open = std::ranges::find_if_not(exposure.apis, IsLoopback);
  return open == exposure.apis.end() ? "" : fmt::format("the API ({})", open->ToString());
}

}  // namespace

Argument ServiceKeysArgument() {
  return {"--keys", "DIR", "The folder service/ of `takt keygen`, or the one above it (default: $TAKT_KEYS)"};
}

Argument InsecureArgument() {
  return {"--insecure", "", "Without keys, run off loopback all the same: anyone there can command outputs"};
}

Argument ClientKeysArgument() {
  return {"--keys", "DIR",
          "Your folder from `takt keygen` (default: that of your own `takt up`, or $TAKT_KEYS)"};
}

std::optional<std::string> KeysFolder(const Invocation& invocation) {
  if (std::optional<std::string> given = invocation.Text("--keys")) {
    if (given->empty()) throw std::runtime_error("--keys needs a folder");
    return given;
  }
  const char* variable = std::getenv("TAKT_KEYS");
  if (variable == nullptr || *variable == '\0') return std::nullopt;
  return variable;
}

void SecureService(const Invocation& invocation, BusSettings& settings, const Exposure& exposure) {
  if (const std::optional<std::string> folder = KeysFolder(invocation)) {
    const ServiceKeys keys = ReadServiceKeys(*folder);
    settings.keys = keys.bus.keys();
    UseCredential(keys.credential);
    spdlog::info("using the keys in {}: {}", *folder, keys.bus.Describe());
    return;
  }
  const std::string open = OffLoopback(settings, exposure);
  if (open.empty()) return;
  if (!invocation.Has("--insecure")) {
    throw std::runtime_error(
        fmt::format("{} is off loopback, and without keys anyone there could command outputs; make keys with "
                    "`takt keygen "
                    "DIR` and give --keys DIR or set TAKT_KEYS, or take that risk with --insecure",
                    open));
  }
  AllowInsecureServers();
  spdlog::warn("--insecure: {} is off loopback without keys, so anyone there can command outputs", open);
}

void SecureClient(const Invocation& invocation, const Endpoint& address) {
  std::optional<std::string> folder = KeysFolder(invocation);
  if (!invocation.Has("--keys")) {
    if (const std::optional<OwnRun> run = FindOwnRun(address)) folder = run->keys;
  }
  if (folder) UseCredential(ReadClientKeys(*folder));
}

}  // namespace takt::cli
