#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "core/kernel/event.h"
#include "core/plan/plan.h"

namespace takt {

namespace v1 {
class NodeStatus;
class Telemetry;
}  // namespace v1

// Follows one node's telemetry on a thread of its own. It reconnects and resumes for as long as it lives.
class NodeFeed {
 public:
  struct Batch {
    Instant now;  // by the node's clock
    std::vector<Event> events;
    std::uint64_t skipped = 0;               // events before these that will never come
    const v1::NodeStatus* status = nullptr;  // in some batches, and always in a connection's first
    bool last = false;                       // the node is exiting
  };
  // Called on the feed's thread.
  struct Reader {
    std::function<std::optional<Endpoint>()> address;  // nothing while it is unknown
    std::function<void(const Batch&)> take;
    std::function<void(const std::string& why)> lost;
  };

  NodeFeed(std::shared_ptr<const Plan> plan, Index node, Reader reader);

  // Destruction does this and waits. Many feeds end sooner if all are told first.
  void Stop() { thread_.request_stop(); }

 private:
  void Run(const std::stop_token& stop);
  void Follow(const Endpoint& address, const std::stop_token& stop);
  void Take(const v1::Telemetry& message);

  std::shared_ptr<const Plan> plan_;
  Index node_;
  Reader reader_;
  std::uint64_t incarnation_ = 0;
  std::uint64_t next_sequence_ = 0;
  std::jthread thread_;
};

}  // namespace takt
