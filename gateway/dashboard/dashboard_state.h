#pragma once

#include <string>
#include <vector>

#include "gateway/view/system_view.h"

namespace takt::gateway {

struct DashboardQuery {
  std::string loop;                // the transaction to give in detail; else the first that is in trouble
  std::vector<std::string> plots;  // channels and signal variables
};

// What the dashboard shows, as JSON. Durations are nanoseconds; `t` is milliseconds since the Unix epoch.
std::string DashboardState(const SystemView& view, const DashboardQuery& query, GatewayTime now);

}  // namespace takt::gateway
