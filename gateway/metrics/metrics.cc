#include "gateway/metrics/metrics.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <algorithm>
#include <limits>

#include "gateway/metrics/metric_catalog.h"
#include "lib/rpc/names.h"
#include "takt/v1/api.pb.h"

namespace takt::gateway {
namespace {

using MetricLabels = std::vector<prometheus::ClientMetric::Label>;

double NanosToSeconds(std::int64_t nanos) { return Seconds(Duration{nanos}); }

MetricLabels WithLabel(MetricLabels labels, std::string name, std::string value) {
  labels.push_back({std::move(name), std::move(value)});
  return labels;
}

// A name that is not in the catalog does not compile.
struct MetricName {
  consteval MetricName(const char* name) {  // NOLINT(google-explicit-constructor)
    while (kMetricCatalog.at(index).name != name) ++index;
  }
  std::size_t index = 0;
};

// The counts live on the nodes, so each scrape is built afresh from their last reports.
class Scrape {
 public:
  Scrape() {
    constexpr std::array kTypes{prometheus::MetricType::Counter, prometheus::MetricType::Gauge,
                                prometheus::MetricType::Histogram};
    for (const MetricEntry& entry : kMetricCatalog) {
      families_.push_back({"takt_" + std::string(entry.name), std::string(entry.help),
                           kTypes[static_cast<std::size_t>(entry.kind)]});
    }
  }

  void ShowGauges(bool show) { show_gauges_ = show; }

  void Gauge(MetricName name, const MetricLabels& labels, double value) {
    if (show_gauges_) Add(name, labels).gauge.value = value;
  }
  void Flag(MetricName name, const MetricLabels& labels, bool value) { Gauge(name, labels, value ? 1 : 0); }
  void Time(MetricName name, const MetricLabels& labels, std::int64_t nanos) {
    Gauge(name, labels, NanosToSeconds(nanos));
  }
  void Counter(MetricName name, const MetricLabels& labels, std::uint64_t value) {
    Add(name, labels).counter.value = static_cast<double>(value);
  }
  void Counters(MetricName name, const MetricLabels& labels, const char* label,
                const google::protobuf::RepeatedPtrField<v1::NamedCount>& counts) {
    for (const v1::NamedCount& count : counts)
      Counter(name, WithLabel(labels, label, count.name()), count.count());
  }
  void Histogram(MetricName name, const MetricLabels& labels, const v1::Histogram& from) {
    if (from.counts_size() != from.bounds_ns_size() + 1) return;  // absent
    prometheus::ClientMetric::Histogram& histogram = Add(name, labels).histogram;
    for (int i = 0; i < from.counts_size(); ++i) {
      histogram.sample_count += from.counts(i);
      const double bound = i < from.bounds_ns_size() ? NanosToSeconds(from.bounds_ns(i))
                                                     : std::numeric_limits<double>::infinity();
      histogram.bucket.push_back({histogram.sample_count, bound});
    }
    histogram.sample_sum = from.sum_ns() / 1e9;
  }

  std::string Text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  prometheus::ClientMetric& Add(MetricName name, const MetricLabels& labels) {
    prometheus::ClientMetric& metric = families_[name.index].metric.emplace_back();
    metric.label = labels;
    return metric;
  }

  std::vector<prometheus::MetricFamily> families_;
  bool show_gauges_ = true;
};

void ScrapeTransaction(Scrape& scrape, const MetricLabels& node, const v1::TransactionStatus& transaction) {
  const MetricLabels labels = WithLabel(node, "transaction", transaction.name());
  const auto sync = transaction.sync();
  scrape.Flag("transaction_announced", labels,
              sync != v1::TransactionStatus::HOLDOVER && sync != v1::TransactionStatus::LOST);
  if (!transaction.ends_here()) return;
  scrape.Counter("transaction_instances_total", labels, transaction.instances());
  scrape.Counters("transaction_misses_total", labels, "cause", transaction.misses());
  scrape.Histogram("transaction_latency_seconds", labels, transaction.latency());
}

void ScrapeActor(Scrape& scrape, const MetricLabels& node, const v1::ActorStatus& actor) {
  MetricLabels labels = WithLabel(node, "actor", actor.name());
  if (!actor.transaction().empty()) labels.push_back({"transaction", actor.transaction()});
  scrape.Flag("actor_running", labels, actor.running());
  scrape.Flag("actor_outputs_safe", labels, actor.outputs_safe());
  for (const v1::Variable& parameter : actor.parameters()) {
    scrape.Gauge("actor_parameter", WithLabel(labels, "parameter", parameter.name()), parameter.number());
  }
  scrape.Counter("actor_parameter_changes_total", labels, actor.parameter_changes());
  if (actor.has_states_taken()) scrape.Counter("replica_states_taken_total", labels, actor.states_taken());
  scrape.Counter("actor_releases_total", labels, actor.releases());
  scrape.Counters("deadline_misses_total", labels, "cause", actor.misses());
  scrape.Histogram("release_jitter_seconds", labels, actor.release_jitter());
  scrape.Histogram("body_duration_seconds", labels, actor.body_time());
  scrape.Histogram("output_jitter_seconds", labels, actor.output_jitter());
}

void ScrapeSignal(Scrape& scrape, const MetricLabels& node, const v1::SignalStatus& signal,
                  std::int64_t now) {
  const MetricLabels labels = WithLabel(node, "signal", signal.name());
  scrape.Counter("signal_updates_total", labels, signal.updates());
  if (signal.has_birth_ns()) scrape.Time("signal_age_seconds", labels, now - signal.birth_ns());
  scrape.Counter("signal_values_dropped_total", labels, signal.dropped());
  if (signal.has_disagreements())
    scrape.Counter("replica_disagreements_total", labels, signal.disagreements());
  scrape.Histogram("signal_transit_seconds", labels, signal.transit());
  if (signal.has_transit()) scrape.Counter("frames_late_total", labels, signal.late());
}

void ScrapeBus(Scrape& scrape, const MetricLabels& node, const v1::BusStatus& bus, std::int64_t now) {
  scrape.Counter("frames_sent_total", node, bus.frames_sent());
  scrape.Counter("frame_send_errors_total", node, bus.send_errors());
  scrape.Counters("frames_dropped_total", node, "reason", bus.frames_dropped());
  for (const v1::NamedCount& path : bus.paths())
    scrape.Counter("path_datagrams_total", WithLabel(node, "interface", path.name()), path.count());
  for (const v1::PeerStatus& peer : bus.peers()) {
    const MetricLabels labels = WithLabel(node, "peer", peer.name());
    scrape.Counter("frames_received_total", labels, peer.received());
    scrape.Counter("frames_lost_total", labels, peer.lost());
    if (peer.has_last_heard_ns()) scrape.Time("peer_silence_seconds", labels, now - peer.last_heard_ns());
    scrape.Flag("peer_clock_skewed", labels, peer.skewed());
    scrape.Flag("peer_contested", labels, peer.contested());
    scrape.Gauge("peer_processes", labels, peer.addresses_size());
  }
}

void ScrapeClock(Scrape& scrape, const MetricLabels& node, const v1::ClockStatus& clock) {
  scrape.Flag("clock_trusted", node, clock.trusted());
  scrape.Counter("clock_steps_total", node, clock.steps());
  scrape.Time("clock_max_offset_seconds", node, clock.max_offset_ns());
  if (!clock.has_ptp()) return;
  const v1::PtpStatus& ptp = clock.ptp();
  scrape.Flag("ptp_reachable", node, ptp.reachable());
  scrape.Flag("ptp_in_sync", node, ptp.in_sync());
  if (!ptp.reachable()) return;
  scrape.Flag("ptp_info",
              WithLabel(WithLabel(node, "port_state", ptp.port_state()), "grandmaster", ptp.grandmaster()),
              true);
  scrape.Time("ptp_offset_seconds", node, ptp.offset_ns());
  scrape.Time("ptp_path_delay_seconds", node, ptp.path_delay_ns());
  if (ptp.has_sync_age_ns()) scrape.Time("ptp_sync_age_seconds", node, ptp.sync_age_ns());
}

void ScrapeNode(Scrape& scrape, const MetricLabels& node, const v1::NodeStatus& status) {
  scrape.Time("node_start_time_seconds", node, status.origin_ns() + status.started_ns());
  scrape.Flag("node_real_time", node, status.real_time());
  scrape.Flag("node_memory_locked", node, status.memory_locked());
  scrape.Gauge("node_resident_memory_bytes", node, static_cast<double>(status.resident_bytes()));
  scrape.Time("node_spin_guard_seconds", node, status.spin_guard_ns());
  scrape.Counter("node_events_dropped_total", node, status.events_dropped());
  for (const auto& transaction : status.transactions()) ScrapeTransaction(scrape, node, transaction);
  for (const auto& actor : status.actors()) ScrapeActor(scrape, node, actor);
  for (const auto& signal : status.signals()) ScrapeSignal(scrape, node, signal, status.now_ns());
  ScrapeBus(scrape, node, status.bus(), status.now_ns());
  ScrapeClock(scrape, node, status.clock());

  const v1::Impairment& injected = status.injection().impairment();
  scrape.Flag("injection_active", node, status.injection().method() != v1::Injection::NONE);
  scrape.Time("injection_delay_seconds", node, (injected.min_delay_ns() + injected.max_delay_ns()) / 2);
  scrape.Time("injection_jitter_seconds", node, (injected.max_delay_ns() - injected.min_delay_ns()) / 2);
  scrape.Gauge("injection_loss_ratio", node, injected.loss());
}

}  // namespace

std::string MetricsText(const Plan& plan, const std::vector<NodeView>& nodes,
                        const std::vector<PropertyStatus>& properties) {
  Scrape scrape;
  scrape.Flag("system_info", {{"system", plan.name}, {"version", TAKT_VERSION}}, true);
  for (const TransactionPlan& transaction : plan.transactions) {
    const MetricLabels labels{{"transaction", transaction.name}};
    scrape.Time("transaction_period_seconds", labels, transaction.period.count());
    if (transaction.deadline)
      scrape.Time("transaction_deadline_seconds", labels, transaction.deadline->count());
  }
  for (const PropertyStatus& property : properties) {
    scrape.Flag("property_monitored", {{"property", property.name}}, property.monitored);
    scrape.Counter("property_violations_total", {{"property", property.name}}, property.violations);
  }
  for (const NodeView& node : nodes) {
    const MetricLabels labels{{"node", node.name}};
    scrape.ShowGauges(true);
    scrape.Flag("node_up", labels, node.up);
    scrape.Counter("gateway_events_skipped_total", labels, node.events_skipped);
    if (!node.status) continue;
    scrape.ShowGauges(node.up);
    scrape.Flag("node_same_plan", labels, node.same_version);
    ScrapeNode(scrape, labels, *node.status);
  }
  return scrape.Text();
}

}  // namespace takt::gateway
