#pragma once

#include <deque>
#include <map>
#include <string>
#include <vector>

#include "gateway/view/late_values.h"
#include "gateway/view/loop_history.h"
#include "gateway/view/node_view.h"
#include "gateway/view/property_watch.h"
#include "gateway/view/value_history.h"
#include "lib/rpc/node_feed.h"

namespace takt::gateway {

// Something that happened, to be shown on the time axis.
struct Marker {
  GatewayTime at;
  std::string_view kind;  // "injection", "restart", "parameter", "actor" or "fault"
  std::string text;
};

// Signals that one node sends and another reads.
struct LinkView {
  std::vector<Index> signals;
  std::optional<Duration> transit;  // smoothed over the last frames
  GatewayTime heard;
  std::optional<GatewayTime> last_late;
  std::optional<GatewayTime> last_loss;
};

// What `node` last reported of another node or of "sync-master"; null if it does not listen to that.
const v1::PeerStatus* PeerOf(const NodeView& node, std::string_view name);

// All that the gateway knows, from the nodes' feeds. It reads no clock and takes no lock.
class SystemView {
 public:
  struct ActorMiss {
    GatewayTime at;
    event::Missed missed;
  };
  using Links = std::map<std::pair<Index, Index>, LinkView>;  // by sender and receiver

  SystemView(const Plan& plan, GatewayTime now);

  void Locate(Index node, const Endpoint& address) { nodes_[node].address = address; }
  void Take(Index node, const NodeFeed::Batch& batch, GatewayTime now);
  void Lose(Index node, const std::string& why, GatewayTime now);
  void Advance(GatewayTime now);  // a few times a second
  // From now on the nodes are to run `version`, whose fingerprint is that of the plan.
  void NoteApplied(std::uint64_t version, const std::string& text, GatewayTime now);

  const Plan& plan() const { return plan_; }
  const std::string& version() const { return version_; }
  const std::vector<NodeView>& nodes() const { return nodes_; }
  const std::vector<LoopHistory>& loops() const { return loops_; }
  const std::optional<ActorMiss>& LastMiss(Index actor) const { return actor_misses_[actor]; }
  const Links& links() const { return links_; }
  const LateValues& late_values() const { return late_values_; }
  const ValueHistory& values() const { return values_; }
  const std::deque<Marker>& markers() const { return markers_; }
  std::vector<PropertyStatus> Properties() const;

 private:
  // An event's node, and when it was received.
  struct Source {
    Index node;
    GatewayTime now;
  };

  PropertyWatch::Continuity ContinuityOf(Index node, const NodeFeed::Batch& batch) const;
  void TakeStatus(Index node, const v1::NodeStatus& status, GatewayTime now);
  void JudgeVersion(NodeView& node) const;
  void NoteLosses(Index node, const v1::NodeStatus& before, const v1::NodeStatus& after, GatewayTime now);
  void MarkDevices(const v1::NodeStatus& before, const v1::NodeStatus& after, GatewayTime now);
  void NoteArrival(LinkView& link, const event::Arrived& arrived, Source source) const;
  const TaskPlan* ProducerOf(const event::Arrived& arrived, Index receiver) const;
  Duration ClockBehind(Index node, Index other) const;
  void Mark(GatewayTime at, std::string_view kind, std::string text);
  GatewayTime When(Instant instant, Source source) const;

  void Add(const event::Sampled& sampled, Source source);
  void Add(const event::Written& written, Source source);
  void Add(const event::TookEffect& /*effect*/, Source /*source*/) {}
  void Add(const event::Published& published, Source source);
  void Add(const event::Arrived& arrived, Source source);
  void Add(const event::Completed& completed, Source source);
  void Add(const event::Missed& missed, Source source);
  void Add(const event::InstanceEnded& ended, Source source);
  void Add(const event::Notice& notice, Source source);

  const Plan& plan_;
  std::uint64_t fingerprint_;
  std::string version_;
  GatewayTime advanced_;
  std::vector<NodeView> nodes_;
  std::vector<GatewayTime> origins_;  // where each node's timeline begins, as far as can be told
  std::vector<LoopHistory> loops_;
  std::vector<std::optional<ActorMiss>> actor_misses_;
  Links links_;
  LateValues late_values_;
  ValueHistory values_;
  std::deque<Marker> markers_;
  std::deque<PropertyWatch> properties_;
};

}  // namespace takt::gateway
