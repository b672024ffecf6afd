#include "lib/recording/release.h"

namespace takt {

std::string_view ThisRelease() { return TAKT_VERSION; }

}  // namespace takt
