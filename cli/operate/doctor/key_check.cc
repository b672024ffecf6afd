#include <fmt/core.h>

#include "cli/operate/doctor/checks.h"
#include "lib/keys/key_folder.h"

namespace takt::cli {

Finding CheckKeys(const std::optional<std::string>& folder) {
  if (!folder) {
    return {"keys", Finding::Level::kWarning, "none are given, so a service starts only on loopback",
            "make them with `takt keygen DIR`, and give --keys DIR or set TAKT_KEYS"};
  }
  try {
    const BusKeyRing ring = ReadServiceKeys(*folder).bus;
    const std::string detail = fmt::format("in {}: {}", *folder, ring.Describe());
    if (ring.keys().size() == 1) return {"keys", Finding::Level::kOk, detail};
    return {"keys", Finding::Level::kWarning, detail, "finish the rotation with `takt keygen DIR --rotate`"};
  } catch (const std::runtime_error& error) {
    const std::string message = error.what();  // "cause; remedy"
    const std::size_t split = message.rfind("; ");
    if (split == std::string::npos)
      return {"keys", Finding::Level::kFailure, message, "copy the folder service/ of `takt keygen` again"};
    return {"keys", Finding::Level::kFailure, message.substr(0, split), message.substr(split + 2)};
  }
}

}  // namespace takt::cli
