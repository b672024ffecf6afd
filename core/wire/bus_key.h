#pragma once

#include <array>

namespace takt {

// The secret that a system's services share, to authenticate frames.
using BusKey = std::array<unsigned char, 32>;

}  // namespace takt
