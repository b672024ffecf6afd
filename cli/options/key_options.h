#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/command.h"
#include "lib/platform/bus_settings.h"

namespace takt::cli {

Argument ServiceKeysArgument();  // --keys
Argument InsecureArgument();
Argument ClientKeysArgument();  // --keys

// By --keys, else TAKT_KEYS.
std::optional<std::string> KeysFolder(const Invocation& invocation);

// Where a service can be reached, or reaches others.
struct Exposure {
  std::vector<Endpoint> apis;
  bool joins_bus = true;
};

// Gives the service's keys to `settings` and to gRPC. Throws if it has none and would be off loopback, unless
// it has --insecure. To be called before a device or a socket is opened.
void SecureService(const Invocation& invocation, BusSettings& settings, const Exposure& exposure = {});

// Gives gRPC the credential for `address`: that of --keys, else that of the user's own `takt up` if it
// serves there, else that of TAKT_KEYS, else none.
void SecureClient(const Invocation& invocation, const Endpoint& address);

}  // namespace takt::cli
