#include "node/peer_log.h"

#include <fmt/core.h>

#include <algorithm>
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
  for (const PeerStatus& peer : peers) {
    Known& known = known_.try_emplace(peer.name, Known{.heard = reviewed_}).first->second;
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
  reviewed_ = uptime;
  return lines;
}

std::vector<PeerLog::Line> PeerLog::Review(Duration uptime, const std::vector<PathStatus>& paths) {
  std::vector<Line> lines;
  for (std::size_t i = 0; i < paths.size(); ++i) {
    if (std::exchange(paths_[i].received, paths[i].received) == paths[i].received) continue;
    // Silence on both says nothing of either.
    if (uptime - std::max(paths_[0].heard, paths_[1].heard) >= kSilence / 2) paths_[1 - i].heard = uptime;
    paths_[i].heard = uptime;
    if (std::exchange(paths_[i].silent, false))
      lines.push_back({false, fmt::format("frames come over {} again", paths[i].interface)});
  }
  for (std::size_t i = 0; i < paths.size(); ++i) {
    if (paths_[1 - i].heard - paths_[i].heard < kSilence || std::exchange(paths_[i].silent, true)) continue;
    lines.push_back({true, fmt::format("no frames come over {}, so {} is the only path", paths[i].interface,
                                       paths[1 - i].interface)});
  }
  return lines;
}

}  // namespace takt
