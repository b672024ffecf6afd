#pragma once

#include <cstdint>
#include <string_view>

#include "core/time.h"

namespace takt {

// Sends a line of sd_notify(3), such as "READY=1", if the process runs under systemd. Never blocks.
void NotifySystemd(std::string_view state);

// Asks systemd not to end the start or stop that is under way for so long from now.
void ExtendSystemdTimeout(Duration by);

// Tells systemd that the service is ready, and then that it is alive, only while a count keeps rising.
class Watchdog {
 public:
  void Observe(std::uint64_t progress);
  // While the service stops: gives it `time` from now on, if the count has risen. Call it ahead of Observe.
  void ExtendStop(std::uint64_t progress, Duration time) const;

 private:
  std::uint64_t progress_ = 0;
};

}  // namespace takt
