#pragma once

#include <optional>
#include <string_view>

#include "lib/platform/descriptor.h"

namespace takt {

// Holds a name among the processes of this host's network namespace, until the descriptor is closed or the
// process dies. Nothing if another has it.
std::optional<Descriptor> ClaimName(std::string_view name);

}  // namespace takt
