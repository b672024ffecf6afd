#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "lib/platform/bus_settings.h"

namespace takt::cli {

struct Finding {
  // A warning costs precision or a feature; with a failure the node would not run, or not correctly.
  enum class Level : std::uint8_t { kOk, kWarning, kFailure };

  std::string check;
  Level level = Level::kOk;
  std::string detail;
  std::string fix;  // empty if all is well
};

// Preemption model, real-time and memory limits, CPU governor, and wake-up latency over `measure_for`.
std::vector<Finding> CheckScheduling(Duration measure_for);
// Interface choice, timestamping, ptp4l, a competing NTP daemon, and netem.
std::vector<Finding> CheckNetwork(const BusSettings& bus, const ClockPlan& clock);
// Whether a service could start with the keys in `folder`.
Finding CheckKeys(const std::optional<std::string>& folder);

}  // namespace takt::cli
