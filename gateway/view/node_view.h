#pragma once

#include <memory>
#include <optional>
#include <string>

#include "core/plan/deployment.h"

namespace takt::v1 {
class NodeStatus;
class PeerStatus;
}  // namespace takt::v1

namespace takt::gateway {

// The gateway's own time, since the Unix epoch. It never steps, and no node's clock has a say in it.
using GatewayTime = std::chrono::sys_time<Duration>;

// How much the dashboard shows.
inline constexpr std::chrono::seconds kHistorySpan{120};

// What the gateway knows of a node.
struct NodeView {
  std::string name;
  std::optional<Endpoint> address;
  bool up = false;
  bool same_version = true;  // as the gateway
  std::string problem;       // for people; why it is down, or what is wrong while it is up
  std::shared_ptr<const v1::NodeStatus> status;  // the last that was heard; null if there was none
  GatewayTime heard;
  std::uint64_t events_skipped = 0;
};

}  // namespace takt::gateway
