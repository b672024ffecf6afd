#pragma once

#include "lib/platform/bus_settings.h"
#include "lib/rpc/version_store.h"

namespace takt {

// Announces the plan's transactions until a signal stops it or it reaches `settings.until`. Call it before
// the process has other threads. Throws if it cannot start.
// Without `api`, gRPC is served on a free port of the bus's address.
void RunSyncMaster(const std::shared_ptr<const Plan>& first, VersionStore& versions,
                   const SenderSettings& settings, const std::optional<Endpoint>& api);

}  // namespace takt
