#include "node/peer_log.h"

#include <fmt/core.h>

#include <utility>

namespace takt {
namespace {

std::string DescribeSkew(const PeerStatus& peer) {
  if (!peer.skewed) return fmt::format("the clock of '{}' agrees with this one again", peer.name);
  if (peer.transit < Duration::zero()) {
    return fmt::format(
        "clock skew: frames from '{}' come from {} in the future, and are not used; check PTP on both hosts",
        peer.name, RoundedDuration(-peer.transit));
  }
  return fmt::format("clock skew: frames from '{}' are {} old when they arrive; check PTP on both hosts",
                     peer.name, RoundedDuration(peer.transit));
}

}  // namespace

std::vector<PeerLog::Line> PeerLog::Review(Duration uptime, const std::vector<PeerStatus>& peers) {
  std::vector<Line> lines;
  known_.resize(peers.size());
  for (std::size_t i = 0; i < peers.size(); ++i) {
    const PeerStatus& peer = peers[i];
    Known& known = known_[i];
    if (std::exchange(known.received, peer.received) != peer.received) known.heard = uptime;
    const bool silent = uptime - known.heard >= kSilence;
    if (std::exchange(known.silent, silent) != silent) {
      lines.push_back({silent, silent ? fmt::format("'{}' is silent; is it running, and does {} get through?",
                                                    peer.name, bus_)
                                      : fmt::format("'{}' is heard", peer.name)});
    }
    if (unsynchronised_ || peer.skewed == known.skewed || uptime - known.skew_told < kQuiet) continue;
    known.skewed = peer.skewed;
    known.skew_told = uptime;
    lines.push_back({peer.skewed, DescribeSkew(peer)});
  }
  return lines;
}

}  // namespace takt
