#pragma once

#include <memory>
#include <optional>

#include "lib/platform/bus_settings.h"
#include "lib/recording/live_recorder.h"
#include "lib/rpc/version_store.h"

namespace takt {

// Runs a node until a signal stops it or it reaches `settings.until`, and leaves its outputs safe. Call it
// before the process has other threads. Without `api`, gRPC is served where the file says, or else on a free
// port of the bus's address. Throws if the node cannot start.
void RunNode(const std::shared_ptr<const Plan>& plan, Index node, VersionStore& versions,
             const SenderSettings& settings, const std::optional<Endpoint>& api,
             const RecorderSettings& recording);

// Until the last step of the system's longest shutdown sequence has ended.
Duration LongestShutdown(const Plan& plan);

}  // namespace takt
