#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "node/realtime/live_devices.h"

namespace takt {

// Says when a device's channels fail, why, and when that is over. What the rate limits hold back is said
// later, so the last line about a channel gives its present state.
class DeviceLog {
 public:
  struct Line {
    bool warning = false;
    std::string text;
  };

  // `uptime` is by a clock that is never set. The `last` review holds nothing back.
  std::vector<Line> Review(Duration uptime, const std::vector<DeviceReport>& devices, bool last = false);

 private:
  // Allows a burst of lines, and then one in each `cost`.
  struct Allowance {
    Duration cost;
    int burst;
    Duration used_until{};

    bool Allows(Duration now) const { return used_until - now < burst * cost; }
    void Use(Duration now) { used_until = std::max(used_until, now) + cost; }
  };
  struct KnownChannel {
    DeviceHealth::OfChannel seen;  // at the last review
    std::string told;              // the problem that the log has for it; empty if it works there
    std::string untold;            // of a failure that the log does not have yet
    Allowance allowance{std::chrono::seconds(10), 6};
  };
  struct KnownDevice {
    std::map<std::string, KnownChannel> channels;
    std::uint64_t failed_requests = 0;
    std::uint64_t untold_requests = 0;  // that failed, with no channel to show for it
    std::string advice;
    Allowance allowance{std::chrono::seconds(1), 30};
    Allowance requests_allowance{std::chrono::seconds(60), 1};
  };

  static void Observe(const DeviceReport& device, KnownDevice& known);
  static void TellOfChannels(const DeviceReport& device, KnownDevice& known, Duration now,
                             std::vector<Line>& lines);
  static void TellOfDevice(const DeviceReport& device, KnownDevice& known, Duration now,
                           std::vector<Line>& lines);

  // By name, since an apply gives other numbers.
  std::map<std::string, KnownDevice> known_;
};

}  // namespace takt
