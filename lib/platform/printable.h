#pragma once

#include <string>
#include <string_view>

namespace takt {

// Text that may quote a device, as one line of valid UTF-8 that a terminal only shows. Control characters and
// stray bytes become \xNN, and the middle of a very long text is left out.
std::string Printable(std::string_view text);

}  // namespace takt
