#pragma once

#include <condition_variable>
#include <mutex>
#include <vector>

#include "lib/rpc/control.h"
#include "node/service/event_log.h"
#include "node/service/node_counts.h"
#include "node/service/signal_follower.h"

namespace takt {

// What a node's kernel has reported, for any number of readers. No lock is held while one of them is served,
// so a reader that stalls holds up nobody else.
class NodeTelemetry {
 public:
  // Where a stream gets the whole status and the time.
  struct Source {
    std::function<v1::NodeStatus()> status;
    std::function<Instant()> now;
    Duration origin{};
  };

  NodeTelemetry(std::shared_ptr<const Plan> plan, Index node, Source source);

  // Later events go by the numbers of `plan`. A stream keeps those that it began with, while it can.
  void Switch(std::shared_ptr<const Plan> plan, Index node, const std::vector<ParameterChange>& kept);
  void Add(const std::vector<Event>& events);
  void SetParameters(const std::vector<ParameterChange>& changes);
  // Ends the streams, and waits up to `patience` for them to send what is left.
  void Close(Duration patience);

  v1::NodeStatus Counts();
  bool Running(Index actor);
  bool AwaitRunning(Index actor, bool running, Duration patience);

  void Subscribe(const v1::SubscribeRequest& request, const CallContext& call,
                 const Sink<v1::Telemetry>& sink);
  void Watch(const std::shared_ptr<const Plan>& plan, Index node, Index signal, const CallContext& call,
             const Sink<v1::SignalValue>& sink);

 private:
  class OpenStream;
  struct Taken {
    std::uint64_t first = 0;
    bool last = false;
    std::shared_ptr<const Plan> plan;  // whose numbers the events go by
  };
  // The events of one version of the system file.
  struct Era {
    std::uint64_t first = 0;
    std::uint64_t end = ~std::uint64_t{0};
    std::shared_ptr<const Plan> plan;
    std::uint64_t fingerprint = 0;
  };

  void BeginEra(std::shared_ptr<const Plan> plan);
  std::shared_ptr<const Plan> PlanWith(std::uint64_t fingerprint);
  // Waits a moment for events from number `from` on.
  Taken Take(std::uint64_t from, std::vector<Event>& events);
  v1::SignalValue ValueMessage(const Plan& plan, const SignalFollower::Whole& value, Instant now) const;

  Source source_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Era> eras_;  // the first, and the latest few
  std::unique_ptr<NodeCounts> counts_;
  EventLog log_;
  std::vector<SignalFollower> signals_;
  std::uint32_t streams_ = 0;
  bool closed_ = false;
};

}  // namespace takt
