#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "core/plan/plan.h"
#include "lib/platform/netem.h"
#include "node/realtime/node_link.h"

namespace takt {

class Changeover;
class ModeStore;

struct NodeServiceOptions {
  Endpoint listen;    // port 0: any free one
  Duration origin{};  // since the Unix epoch
  NetemTarget netem;  // what an injection would shape
  // What the delay line starts with.
  Impairment impairment;
  std::uint64_t seed = 1;
  Changeover* changeover = nullptr;  // without it, Apply is refused
  ModeStore* modes = nullptr;        // is given the events
};

// A node's control plane: it takes the kernel's events, keeps the counts, logs what an operator should know
// and serves gRPC, all on ordinary threads of its own.
class NodeService {
 public:
  // Throws if it cannot listen. `link` must outlive the service.
  NodeService(const std::shared_ptr<const Plan>& plan, Index node, NodeLink& link,
              const NodeServiceOptions& options);
  // Takes the last events, gives subscribers a bounded time to receive them, and stops.
  ~NodeService();
  NodeService(const NodeService&) = delete;
  NodeService& operator=(const NodeService&) = delete;

  std::uint16_t port() const;
  void MoveTo(const std::string& host);  // as ControlServer does

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace takt
