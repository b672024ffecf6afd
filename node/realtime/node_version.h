#pragma once

#include <poll.h>

#include <memory>
#include <vector>

#include "core/wire/frame_decoder.h"
#include "node/realtime/live_host.h"

namespace takt {

// All that the latch thread uses which depends on the version of the system file. An ordinary thread makes it
// and, once another has taken its place, destroys it.
struct NodeVersion {
  const Plan& plan;
  Index node;
  const Succession* succession;  // from the version before, until the switch; null for the first
  std::unique_ptr<FrameDecoder> decoder;
  std::unique_ptr<LiveHost> host;
  std::vector<pollfd> watched;
};

}  // namespace takt
