#pragma once

#include <vector>

#include "cli/command.h"
#include "lib/platform/bus_settings.h"

namespace takt::cli {

// --origin, --interface, --bind, --peers, --bus-port, --keys and --insecure: for every service that joins the
// bus.
std::vector<Argument> BusArguments();
// BusArguments, and --until, --delay, --loss and --seed: for those that send.
std::vector<Argument> SenderArguments();

// The file's `bus`, with what the command line overrides. SecureService adds the keys.
BusSettings ReadBusSettings(const Invocation& invocation, const Plan& plan);
SenderSettings ReadSenderSettings(const Invocation& invocation, const Plan& plan);

}  // namespace takt::cli
