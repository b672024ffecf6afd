#pragma once

#include "core/model/plan.h"
#include "platform/bus_settings.h"

namespace takt {

// Announces the plan's transactions until a signal stops it or it reaches `settings.until`. Call it before
// the process has other threads. Throws if it cannot start.
void RunSyncMaster(const Plan& plan, const SenderSettings& settings);

}  // namespace takt
