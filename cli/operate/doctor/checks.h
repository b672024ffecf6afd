#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "lib/platform/bus_settings.h"
#include "lib/platform/clock_judge.h"

namespace takt::cli {

struct Finding {
  // A warning costs precision or a feature; with a failure the node would not run, or not correctly.
  enum class Level : std::uint8_t { kOk, kWarning, kFailure };

  std::string check;
  Level level = Level::kOk;
  std::string detail;
  std::string fix;  // empty if all is well
};

inline Finding::Level LevelWithoutPtp(const ClockPlan& clock) {
  return clock.ptp == ClockPlan::Ptp::kRequired ? Finding::Level::kFailure : Finding::Level::kWarning;
}

// Preemption model, real-time and memory limits, CPU governor, and wake-up latency over `measure_for`.
std::vector<Finding> CheckScheduling(Duration measure_for);
// Interface choice, timestamping, ptp4l, phc2sys, NTP, and netem.
std::vector<Finding> CheckNetwork(const BusSettings& bus, const ClockPlan& clock);
// An NTP daemon that fights ptp4l, or slews a grandmaster too fast. `ptp` is what ptp4l said, if it did.
Finding CheckNtp(const ClockPlan& clock, const std::optional<PtpReading>& ptp);
// Whether a service could start with the keys in `folder`.
Finding CheckKeys(const std::optional<std::string>& folder);

}  // namespace takt::cli
