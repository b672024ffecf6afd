#pragma once

#include <vector>

#include "gateway/metrics/metric.h"

namespace takt::gateway {

// Every metric. docs/metrics.md lists the same in the same order, and a test compares the two.
const std::vector<Metric>& MetricTable();

}  // namespace takt::gateway
