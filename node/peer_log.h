#pragma once

#include <map>
#include <string>
#include <vector>

#include "node/realtime/node_link.h"

namespace takt {

// Says when a peer falls silent or its clock is off, and when that is over.
class PeerLog {
 public:
  static constexpr Duration kSilence = std::chrono::seconds(2);
  // Between two lines about one peer's clock, which may hover at the limit.
  static constexpr Duration kQuiet = std::chrono::seconds(10);

  struct Line {
    bool warning = false;
    std::string text;
  };

  // Clocks that are `unsynchronised` by design are not remarked on.
  PeerLog(std::string bus, bool unsynchronised) : bus_(std::move(bus)), unsynchronised_(unsynchronised) {}

  void SetBus(std::string bus) { bus_ = std::move(bus); }

  // `uptime` is by a clock that is never set.
  std::vector<Line> Review(Duration uptime, const std::vector<PeerStatus>& peers);
  // Says when one of two paths carries nothing while the other does.
  std::vector<Line> Review(Duration uptime, const std::vector<PathStatus>& paths);

 private:
  struct Known {
    std::uint64_t received = 0;
    Duration heard{};
    Duration skew_told = -kQuiet;
    bool silent = false;
    bool skewed = false;
  };

  std::string bus_;
  bool unsynchronised_;
  std::map<std::string, Known> known_;
  Duration reviewed_{};
  std::array<Known, 2> paths_;
};

}  // namespace takt
