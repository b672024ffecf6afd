#pragma once

#include <string>
#include <vector>

#include "core/plan/plan.h"
#include "gateway/view/node_view.h"
#include "gateway/view/property_watch.h"

namespace takt::gateway {

// Prometheus's text format. A node that is down keeps its counters and loses its gauges.
std::string MetricsText(const Plan& plan, const std::vector<NodeView>& nodes,
                        const std::vector<PropertyStatus>& properties);

}  // namespace takt::gateway
