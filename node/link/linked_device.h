#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/plan/device.h"
#include "node/link/link.h"
#include "node/link/pace.h"

namespace takt {

struct LinkSetup {
  std::unique_ptr<DeviceLink> link;
  std::vector<Index> channels{};  // that it serves, in rising order; empty for all
  std::string line{};             // links of any devices that name the same line take turns on one thread
};

// A device whose links run on threads of their own, so that the latch only copies memory. A read gives the
// newest reading, and fails if that is too old. A write is under way until its receipt, and fails while the
// deliveries of its channel do. The newest value of each output is tried until it gets through, and for a
// last second at the close. Waits up to a second for the first readings.
std::unique_ptr<Device> OpenLinks(const std::vector<Channel>& channels, const LinkPace& pace,
                                  std::vector<LinkSetup> links);
std::unique_ptr<Device> OpenLink(const std::vector<Channel>& channels, const LinkPace& pace, LinkSetup link);

}  // namespace takt
