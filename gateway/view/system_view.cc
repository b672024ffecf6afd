#include "gateway/view/system_view.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "core/digest.h"
#include "core/report/notice_text.h"
#include "gateway/view/device_health.h"
#include "lib/rpc/messages.h"
#include "lib/rpc/names.h"
#include "takt/v1/api.pb.h"

namespace takt::gateway {
namespace {

constexpr std::chrono::seconds kLongestNodeSilence{2};  // ten status reports
constexpr std::size_t kMostMarkers = 200;

std::string ProblemOf(const v1::NodeStatus& status) {
  if (!status.clock().reason().empty()) return status.clock().reason();
  for (const v1::PeerStatus& peer : status.bus().peers()) {
    if (peer.contested())
      return fmt::format("two processes claim to be node {}, and their readers keep to the first",
                         peer.name());
    if (!peer.skewed()) continue;
    return fmt::format("its clock and that of {} seem {} apart", peer.name(),
                       RoundedDuration(Duration{std::abs(peer.transit_ns())}));
  }
  for (const v1::TransactionStatus& transaction : status.transactions()) {
    const auto sync = transaction.sync();
    if (sync == v1::TransactionStatus::HOLDOVER || sync == v1::TransactionStatus::LOST)
      return "it hears no sync master";
  }
  return "";
}

}  // namespace

const v1::PeerStatus* PeerOf(const NodeView& node, std::string_view name) {
  if (!node.status) return nullptr;
  const auto& peers = node.status->bus().peers();
  const auto peer =
      std::find_if(peers.begin(), peers.end(), [&](const auto& each) { return each.name() == name; });
  return peer == peers.end() ? nullptr : &*peer;
}

SystemView::SystemView(const Plan& plan, GatewayTime now)
    : plan_(plan),
      fingerprint_(PlanFingerprint(plan)),
      version_(VersionText(plan.version)),
      advanced_(now),
      origins_(plan.nodes.size()),
      actor_misses_(plan.actors.size()),
      late_values_(plan),
      values_(plan) {
  for (const Property& property : plan.specification->properties) properties_.emplace_back(plan, property);
  for (const NodePlan& node : plan.nodes)
    nodes_.push_back({.name = node.name, .problem = "it has not been heard from"});
  for (Index transaction = 0; transaction < plan.transactions.size(); ++transaction)
    loops_.emplace_back(plan, transaction);
  for (Index signal = 0; signal < plan.signals.size(); ++signal) {
    for (const Index reader : plan.signals[signal].readers) {
      for (const Index producer : plan.signals[signal].producers) {
        if (plan.NodeOf(producer) == plan.NodeOf(reader) || plan.signals[signal].state_of != kNoIndex)
          continue;
        std::vector<Index>& signals = links_[{plan.NodeOf(producer), plan.NodeOf(reader)}].signals;
        if (signals.empty() || signals.back() != signal) signals.push_back(signal);
      }
    }
  }
}

void SystemView::Take(Index node, const NodeFeed::Batch& batch, GatewayTime now) {
  for (PropertyWatch& watch : properties_)
    watch.Take(node, batch.now, batch.events, ContinuityOf(node, batch));
  NodeView& view = nodes_[node];
  // The report that came quickest tells best; the allowance follows a clock that drifts.
  const GatewayTime origin = now - batch.now.time_since_epoch();
  const bool anew =
      batch.status != nullptr && (!view.status || view.status->incarnation() != batch.status->incarnation() ||
                                  view.status->clock().steps() != batch.status->clock().steps());
  origins_[node] = anew ? origin : std::min(origin, origins_[node] + (now - view.heard) / 1000);
  view.heard = now;
  if (batch.status != nullptr) TakeStatus(node, *batch.status, now);
  view.events_skipped += batch.skipped;
  for (const Event& event : batch.events) {
    std::visit([&](const auto& kind) { Add(kind, {node, now}); }, event);
  }
  if (batch.last) Lose(node, "it has exited", now);
}

PropertyWatch::Continuity SystemView::ContinuityOf(Index node, const NodeFeed::Batch& batch) const {
  using Continuity = PropertyWatch::Continuity;
  if (batch.skipped > 0) return Continuity::kAfterGap;
  if (batch.status == nullptr) return Continuity::kUnbroken;
  const v1::NodeStatus* before = nodes_[node].status.get();
  if (before == nullptr || before->incarnation() != batch.status->incarnation())
    return batch.status->events_dropped() > 0 ? Continuity::kAfterGap : Continuity::kFromStart;
  const bool gap = before->events_dropped() != batch.status->events_dropped() ||
                   before->clock().steps() != batch.status->clock().steps();
  return gap ? Continuity::kAfterGap : Continuity::kUnbroken;
}

std::vector<PropertyStatus> SystemView::Properties() const {
  std::vector<PropertyStatus> statuses;
  for (const PropertyWatch& watch : properties_) statuses.push_back(watch.Status());
  return statuses;
}

void SystemView::TakeStatus(Index node, const v1::NodeStatus& status, GatewayTime now) {
  NodeView& view = nodes_[node];
  const v1::NodeStatus& before = view.status ? *view.status : v1::NodeStatus::default_instance();
  if (view.status && before.incarnation() != status.incarnation()) {
    Mark(now, "restart", fmt::format("node {} restarted", view.name));
  } else if (view.status && !view.up) {
    Mark(now, "restart", fmt::format("node {} is heard again", view.name));
  }
  const Impairment injected = FromMessage(status.injection().impairment());
  if (injected != FromMessage(before.injection().impairment())) {
    Mark(now, "injection",
         injected == Impairment{}
             ? fmt::format("injection on {} ended", view.name)
             : fmt::format("{} injected on {}", DescribeImpairment(injected), view.name));
  }
  NoteLosses(node, before, status, now);
  MarkDevices(before, status, now);
  view.up = true;
  view.status = std::make_shared<const v1::NodeStatus>(status);
  JudgeVersion(view);
}

void SystemView::JudgeVersion(NodeView& node) const {
  node.same_version = node.status->plan_fingerprint() == fingerprint_ && node.status->version() == version_;
  node.problem = node.same_version
                     ? ProblemOf(*node.status)
                     : fmt::format("it runs another version of the system file than the gateway: {}, not {}",
                                   node.status->version(), version_);
}

// The nodes have confirmed it, though their last reports may be from before.
void SystemView::NoteApplied(std::uint64_t version, const std::string& text, GatewayTime now) {
  version_ = VersionText(version);
  Mark(now, "parameter", text);
}

void SystemView::NoteLosses(Index node, const v1::NodeStatus& before, const v1::NodeStatus& after,
                            GatewayTime now) {
  for (int i = 0; i < std::min(before.bus().peers_size(), after.bus().peers_size()); ++i) {
    const v1::PeerStatus& peer = after.bus().peers(i);
    if (peer.lost() <= before.bus().peers(i).lost()) continue;
    const auto link = links_.find({FindByName(plan_.nodes, peer.name()).value_or(kNoIndex), node});
    if (link != links_.end()) link->second.last_loss = now;
  }
}

void SystemView::MarkDevices(const v1::NodeStatus& before, const v1::NodeStatus& after, GatewayTime now) {
  std::set<std::string_view> failed;
  for (const v1::DeviceStatus& device : before.devices()) {
    if (FailingChannel(device) != nullptr) failed.insert(device.name());
  }
  for (const v1::DeviceStatus& device : after.devices()) {
    const v1::DeviceStatus::Channel* failing = FailingChannel(device);
    if ((failing != nullptr) == failed.contains(device.name())) continue;
    if (failing != nullptr) {
      Mark(now, "fault", fmt::format("device {} fails, on channel {}", device.name(), failing->name()));
    } else {
      Mark(now, "restart", fmt::format("device {} works again", device.name()));
    }
  }
}

void SystemView::Lose(Index node, const std::string& why, GatewayTime now) {
  NodeView& view = nodes_[node];
  const bool was_up = std::exchange(view.up, false);
  for (PropertyWatch& watch : properties_) watch.Lose(node);
  if (was_up) Mark(now, "fault", fmt::format("node {} went down", view.name));
  if (was_up || view.problem != "it has exited") view.problem = why;
}

void SystemView::Advance(GatewayTime now) {
  // While the gateway itself was held up it could hear nobody.
  const bool was_held_up = now - std::exchange(advanced_, now) > kLongestNodeSilence / 2;
  for (Index node = 0; node < nodes_.size(); ++node) {
    if (!nodes_[node].up) continue;
    if (was_held_up) nodes_[node].heard = now;
    if (now - nodes_[node].heard > kLongestNodeSilence) Lose(node, "it has stopped answering", now);
  }
  for (LoopHistory& loop : loops_) loop.Advance(now);
}

void SystemView::Mark(GatewayTime at, std::string_view kind, std::string text) {
  // A fault that comes and goes must not push everything else out: of a run, the first and the last stay.
  const auto repeats = [&](const Marker& marker) {
    return marker.text == text && at - marker.at < std::chrono::seconds(30);
  };
  if ((kind == "fault" || kind == "restart") && std::ranges::count_if(markers_, repeats) > 1) {
    markers_.erase(std::prev(std::find_if(markers_.rbegin(), markers_.rend(), repeats).base()));
  }
  markers_.insert(std::ranges::upper_bound(markers_, at, {}, &Marker::at), {at, kind, std::move(text)});
  if (markers_.size() > kMostMarkers) markers_.pop_front();
}

GatewayTime SystemView::When(Instant instant, Source source) const {
  return std::min(origins_[source.node] + instant.time_since_epoch(), source.now);
}

void SystemView::Add(const event::Sampled& sampled, Source source) {
  values_.AddChannel(sampled.channel, sampled.value, When(sampled.at, source));
}

void SystemView::Add(const event::Written& written, Source source) {
  if (written.arrived()) values_.AddChannel(written.channel, written.value, When(written.at, source));
  if (written.fate == event::Written::Fate::kRefused) values_.TakeBack(written.channel, written.value);
  if (written.task == kNoIndex || plan_.tasks[written.task].transaction == kNoIndex) return;
  loops_[plan_.tasks[written.task].transaction].AddOutput(written.actual - written.intended,
                                                          When(written.at, source), source.now);
}

void SystemView::Add(const event::Published& published, Source source) {
  values_.AddVariable(published.signal, published.variable, published.value, When(published.at, source));
}

void SystemView::NoteArrival(LinkView& link, const event::Arrived& arrived, Source source) const {
  const GatewayTime at = When(arrived.arrived, source);
  const Duration transit = arrived.arrived - arrived.sent;
  // Half a second's memory, at any rate of frames.
  const double weight = std::clamp(Seconds(at - link.heard) / 0.5, 0.001, 1.0);
  const Duration before = link.transit.value_or(transit);
  link.transit = before + std::chrono::duration_cast<Duration>((transit - before) * weight);
  link.heard = at;
  if (arrived.late) link.last_late = at;
}

// Of producers on several nodes, the one whose last frame took about as long. Null if none is elsewhere.
const TaskPlan* SystemView::ProducerOf(const event::Arrived& arrived, Index receiver) const {
  const std::vector<Index>& producers = plan_.signals[arrived.signal].producers;
  const TaskPlan* likeliest = nullptr;
  Duration least = Duration::max();
  for (const Index producer : producers) {
    const Index sender = plan_.NodeOf(producer);
    if (sender == receiver) continue;
    const v1::PeerStatus* peer =
        producers.size() > 1 ? PeerOf(nodes_[receiver], nodes_[sender].name) : nullptr;
    const Duration difference =
        peer != nullptr && nodes_[sender].up
            ? std::chrono::abs(arrived.arrived - arrived.sent - Duration{peer->transit_ns()})
            : Duration::max();
    if (likeliest != nullptr && difference >= least) continue;
    likeliest = &plan_.tasks[producer];
    least = difference;
  }
  return likeliest;
}

// Frames cannot tell a slow link from a clock that is behind. The nodes' reports, which come another way,
// can.
Duration SystemView::ClockBehind(Index node, Index other) const {
  if (!nodes_[node].status || !nodes_[other].status) return {};
  const auto in_sync = [&](Index each) { return nodes_[each].status->clock().ptp().in_sync(); };
  return in_sync(node) && in_sync(other) ? Duration{} : origins_[node] - origins_[other];
}

// A node does not say which replica's copy came first, so it counts for the links from all of them.
void SystemView::Add(const event::Arrived& arrived, Source source) {
  const SignalPlan& signal = plan_.signals[arrived.signal];
  for (const Index producer : signal.producers) {
    const auto found = links_.find({plan_.NodeOf(producer), source.node});
    if (found != links_.end()) NoteArrival(found->second, arrived, source);
  }
  if (const TaskPlan* producer = ProducerOf(arrived, source.node)) {
    late_values_.Add({arrived, *producer, source.node,
                      ClockBehind(plan_.actors[producer->actor].node, source.node),
                      When(arrived.arrived, source)});
  }
  if (signal.transaction == kNoIndex) return;
  loops_[signal.transaction]
      .Trace(arrived.instance, When(arrived.released, source), source.now)
      .arrivals.push_back({arrived.signal, source.node, arrived.arrived - arrived.released});
}

void SystemView::Add(const event::Completed& completed, Source source) {
  const Index transaction = plan_.tasks[completed.task].transaction;
  if (transaction == kNoIndex) return;
  loops_[transaction]
      .Trace(completed.instance, When(completed.start, source), source.now)
      .completed.push_back(completed);
}

void SystemView::Add(const event::Missed& missed, Source source) {
  const TaskPlan& task = plan_.tasks[missed.task];
  const GatewayTime start = When(missed.start, source);
  actor_misses_[task.actor] = {start + (missed.count - 1) * task.period, missed};
  if (task.transaction != kNoIndex)
    loops_[task.transaction].Trace(missed.instance, start, source.now).missed.push_back(missed);
}

void SystemView::Add(const event::InstanceEnded& ended, Source source) {
  loops_[ended.transaction].AddEnd(ended, When(ended.start, source), source.now);
}

void SystemView::Add(const event::Notice& notice, Source source) {
  using Kind = event::Notice::Kind;
  std::string_view kind = IsWarning(notice) ? "fault" : "restart";
  if (notice.kind == Kind::kParameterChanged) kind = "parameter";
  if (notice.kind == Kind::kActorStarted || notice.kind == Kind::kActorStopped) kind = "actor";
  const bool own_clock = notice.kind == Kind::kClockStepped;
  Mark(When(notice.at, source), kind,
       (own_clock ? "node " + nodes_[source.node].name + ": " : "") + DescribeNotice(plan_, notice));
}

}  // namespace takt::gateway
