#pragma once

#include <string_view>

namespace takt {

// Sends a line of sd_notify(3), such as "READY=1", if the process runs under systemd. Never blocks.
void NotifySystemd(std::string_view state);

}  // namespace takt
