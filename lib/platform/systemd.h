#pragma once

#include <cstdint>
#include <string_view>

namespace takt {

// Sends a line of sd_notify(3), such as "READY=1", if the process runs under systemd. Never blocks.
void NotifySystemd(std::string_view state);

// Tells systemd that the service is ready, and then that it is alive, only while a count keeps rising.
class Watchdog {
 public:
  void Observe(std::uint64_t progress);

 private:
  std::uint64_t progress_ = 0;
};

}  // namespace takt
