#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/plan/deployment.h"
#include "core/wire/bus_key.h"
#include "core/wire/impairment.h"

namespace takt {

// How one process joins the bus.
struct BusSettings {
  BusPlan bus;
  std::string bind;   // the local address to use; empty: the interface's, or any for unicast
  Duration origin{};  // of the timeline, since the Unix epoch
  // The first signs, and each is accepted. Without any, frames are neither signed nor checked.
  std::vector<BusKey> keys;
};

// For a process that also sends.
struct SenderSettings : BusSettings {
  Instant until = kNever;  // when it ends by itself
  Impairment impairment;   // of its delay line
  std::uint64_t seed = 1;
};

}  // namespace takt
