#include "gateway/metrics/metric_table.h"

#include "gateway/view/device_health.h"

namespace takt::gateway {
namespace {

template <typename T, typename Read>
Metric Counter(std::string_view name, std::string_view help, Read read) {
  return Metric::Of<T>(Metric::Kind::kCounter, name, help, read);
}

template <typename T, typename Read>
Metric Gauge(std::string_view name, std::string_view help, Read read) {
  return Metric::Of<T>(Metric::Kind::kGauge, name, help, read);
}

template <typename T>
Metric Histogram(std::string_view name, std::string_view help, const v1::Histogram& (T::*read)() const) {
  return Metric::Of<T>(Metric::Kind::kHistogram, name, help, read);
}

template <typename T>
std::optional<T> If(bool present, T value) {
  return present ? std::optional(std::move(value)) : std::nullopt;
}

double NumberOf(const v1::NamedCount& count) { return static_cast<double>(count.count()); }
double NumberOf(const v1::Variable& variable) { return variable.number(); }

// A sample for each entry, with its name as `label`.
template <typename Named>
Samples By(const char* label, const google::protobuf::RepeatedPtrField<Named>& entries) {
  Samples samples;
  for (const Named& entry : entries) samples.push_back({{{label, entry.name()}}, NumberOf(entry)});
  return samples;
}

}  // namespace

const std::vector<Metric>& MetricTable() {
  static const std::vector<Metric> table{
      Gauge<Plan>("system_info", "Always 1; the labels name the system and the gateway's version.",
                  [](const Plan&) { return 1; }),
      Gauge<NodeView>("node_up", "1 while the gateway hears from the node.", &NodeView::up),
      Gauge<v1::NodeStatus>("node_start_time_seconds", "When the node started, since the Unix epoch.",
                            [](const auto& node) { return Duration(node.origin_ns() + node.started_ns()); }),
      Gauge<NodeView>("node_same_plan", "1 if the node runs the gateway's version of the system file.",
                      [](const auto& node) { return If(node.up && node.status, node.same_version); }),
      Gauge<v1::NodeStatus>("node_real_time", "1 if the node was granted SCHED_FIFO.",
                            &v1::NodeStatus::real_time),
      Gauge<v1::NodeStatus>("node_memory_locked", "1 if the node's memory is locked.",
                            &v1::NodeStatus::memory_locked),
      Gauge<v1::NodeStatus>("node_resident_memory_bytes", "The node's resident memory.",
                            &v1::NodeStatus::resident_bytes),
      Gauge<v1::NodeStatus>("node_spin_guard_seconds", "How early the node wakes before a device's instant.",
                            [](const auto& node) { return Duration(node.spin_guard_ns()); }),
      Counter<v1::NodeStatus>("node_events_dropped_total",
                              "Events that the node dropped before it had counted them.",
                              &v1::NodeStatus::events_dropped),
      Counter<NodeView>("gateway_events_skipped_total",
                        "Events that the dashboard did not get; only properties depend on them.",
                        &NodeView::events_skipped),

      Gauge<TransactionPlan>("transaction_period_seconds", "The period, from the system file.",
                             &TransactionPlan::period),
      Gauge<TransactionPlan>("transaction_deadline_seconds", "The deadline, from the system file.",
                             &TransactionPlan::deadline),
      Gauge<v1::TransactionStatus>(
          "transaction_announced", "1 while the node hears the sync master announce the transaction.",
          [](const auto& t) {
            return t.sync() != v1::TransactionStatus::HOLDOVER && t.sync() != v1::TransactionStatus::LOST;
          }),
      Counter<v1::TransactionStatus>("transaction_instances_total",
                                     "Instances that ended on the node, missed or not.",
                                     [](const auto& t) { return If(t.ends_here(), t.instances()); }),
      Counter<v1::TransactionStatus>("transaction_misses_total",
                                     "Missed instances, by the cause that the last member saw.",
                                     [](const auto& t) { return By("cause", t.misses()); }),
      Histogram<v1::TransactionStatus>("transaction_latency_seconds",
                                       "From an instance's start until its last member's result is ready.",
                                       &v1::TransactionStatus::latency),

      Gauge<v1::ActorStatus>("actor_running", "0 while the actor is stopped.", &v1::ActorStatus::running),
      Gauge<v1::ActorStatus>(
          "actor_outputs_safe",
          "1 from when a fault makes the actor's outputs safe until it writes them again, or its mode ends.",
          &v1::ActorStatus::outputs_safe),
      Gauge<v1::ActorStatus>("actor_parameter", "The value of a block's parameter; a time in seconds.",
                             [](const auto& actor) { return By("parameter", actor.parameters()); }),
      Counter<v1::ActorStatus>("actor_parameter_changes_total", "Parameter values that were set.",
                               &v1::ActorStatus::parameter_changes),
      Counter<v1::ActorStatus>("actor_releases_total", "Releases, missed or not.",
                               &v1::ActorStatus::releases),
      Counter<v1::ActorStatus>("deadline_misses_total", "Missed releases, by cause.",
                               [](const auto& actor) { return By("cause", actor.misses()); }),
      Histogram<v1::ActorStatus>("release_jitter_seconds",
                                 "How far from the release instant the inputs were latched.",
                                 &v1::ActorStatus::release_jitter),
      Histogram<v1::ActorStatus>("body_duration_seconds",
                                 "From the start of a body to its end, with any preemption.",
                                 &v1::ActorStatus::body_time),
      Histogram<v1::ActorStatus>("output_jitter_seconds",
                                 "How far from its intended instant a device was written.",
                                 &v1::ActorStatus::output_jitter),

      Gauge<v1::DeviceStatus>("device_up", "1 while all channels of the device work.",
                              [](const auto& device) { return FailingChannel(device) == nullptr; }),
      Gauge<v1::DeviceStatus::Channel>("device_channel_up", "0 while the channel fails.",
                                       [](const auto& channel) { return !channel.failing(); }),
      Counter<v1::DeviceStatus::Channel>("device_channel_failures_total",
                                         "Reads of an input, or writes of an output, that failed.",
                                         &v1::DeviceStatus::Channel::failures),
      Counter<v1::DeviceStatus>("device_requests_failed_total",
                                "Requests that the device refused or did not answer.",
                                &v1::DeviceStatus::failed_requests),
      Histogram<v1::DeviceStatus>("device_round_trip_seconds",
                                  "How long the device took for a request that went well.",
                                  &v1::DeviceStatus::round_trip),

      Counter<v1::SignalStatus>("signal_updates_total", "Values that took effect on the node.",
                                &v1::SignalStatus::updates),
      Gauge<v1::SignalStatus>("signal_age_seconds",
                              "The time since the birth of the value in effect on the node.",
                              [](const auto& signal, const v1::NodeStatus& node) {
                                return If(signal.has_birth_ns(), Duration(node.now_ns() - signal.birth_ns()));
                              }),
      Histogram<v1::SignalStatus>("signal_transit_seconds",
                                  "From sending to arrival, with any difference between the two clocks.",
                                  &v1::SignalStatus::transit),
      Counter<v1::SignalStatus>("signal_values_dropped_total",
                                "Values that came from the future, or found their queue full.",
                                &v1::SignalStatus::dropped),
      Counter<v1::ActorStatus>(
          "replica_states_taken_total", "Times that the replica replaced its state with another's.",
          [](const auto& actor) { return If(actor.has_states_taken(), actor.states_taken()); }),
      Counter<v1::SignalStatus>(
          "replica_disagreements_total", "Instances of which the node got two different copies.",
          [](const auto& signal) { return If(signal.has_disagreements(), signal.disagreements()); }),
      Counter<v1::BusStatus>("frames_sent_total", "Frames that the node sent.", &v1::BusStatus::frames_sent),
      Counter<v1::BusStatus>("frame_send_errors_total", "Frames that the node could not send.",
                             &v1::BusStatus::send_errors),
      Counter<v1::PeerStatus>("frames_received_total", "Frames that the node received from the peer.",
                              &v1::PeerStatus::received),
      Counter<v1::PeerStatus>("frames_lost_total", "Gaps in the peer's sequence of frames.",
                              &v1::PeerStatus::lost),
      Counter<v1::SignalStatus>("frames_late_total",
                                "Values that arrived after the instant at which they were to take effect.",
                                [](const auto& signal) { return If(signal.has_transit(), signal.late()); }),
      Counter<v1::BusStatus>("frames_dropped_total",
                             "Datagrams, or signals in them, that the node refused, by reason.",
                             [](const auto& bus) { return By("reason", bus.frames_dropped()); }),
      Gauge<v1::PeerStatus>("peer_silence_seconds", "The time since the node last heard the peer.",
                            [](const auto& peer, const v1::NodeStatus& node) {
                              return If(peer.has_last_heard_ns(),
                                        Duration(node.now_ns() - peer.last_heard_ns()));
                            }),
      Gauge<v1::PeerStatus>("peer_clock_skewed",
                            "1 while the peer's frames come from the future, or from far in the past.",
                            &v1::PeerStatus::skewed),
      Gauge<v1::PeerStatus>("peer_processes",
                            "Processes of that name in use in the last second: of sync masters, how many.",
                            &v1::PeerStatus::addresses_size),
      Gauge<v1::PeerStatus>("peer_contested", "1 while two processes claim the peer's name.",
                            &v1::PeerStatus::contested),
      Counter<v1::BusStatus>("path_datagrams_total",
                             "Datagrams that the node received on the interface, if it has two.",
                             [](const auto& bus) { return By("interface", bus.paths()); }),

      Gauge<v1::ClockStatus>("clock_trusted", "0 while the node's clock keeps it from driving outputs.",
                             &v1::ClockStatus::trusted),
      Counter<v1::ClockStatus>("clock_steps_total", "Times that the node's clock was set.",
                               &v1::ClockStatus::steps),
      Gauge<v1::ClockStatus>("clock_max_offset_seconds",
                             "The largest tolerated offset, from the system file.",
                             [](const auto& clock) { return Duration(clock.max_offset_ns()); }),
      Gauge<v1::PtpStatus>("ptp_reachable", "1 while ptp4l answers.", &v1::PtpStatus::reachable),
      Gauge<v1::PtpStatus>(
          "ptp_in_sync",
          "1 while ptp4l follows a grandmaster within the tolerated offset, or is the grandmaster.",
          &v1::PtpStatus::in_sync),
      Gauge<v1::PtpStatus>("ptp_info", "Always 1; the labels give the port's state and the grandmaster.",
                           [](const auto& ptp) {
                             const MetricLabels labels{{"port_state", ptp.port_state()},
                                                       {"grandmaster", ptp.grandmaster()}};
                             return If(ptp.reachable(), Samples{{labels, 1}});
                           }),
      Gauge<v1::PtpStatus>("ptp_offset_seconds", "The offset from the grandmaster.",
                           [](const auto& ptp) { return If(ptp.reachable(), Duration(ptp.offset_ns())); }),
      Gauge<v1::PtpStatus>(
          "ptp_path_delay_seconds", "The mean delay of the path to the master.",
          [](const auto& ptp) { return If(ptp.reachable(), Duration(ptp.path_delay_ns())); }),
      Gauge<v1::PtpStatus>("ptp_sync_age_seconds", "The time since the last sync message.",
                           [](const auto& ptp) {
                             return If(ptp.reachable() && ptp.has_sync_age_ns(), Duration(ptp.sync_age_ns()));
                           }),

      Gauge<v1::NodeStatus>(
          "injection_active", "1 while delay or loss is injected into what the node sends.",
          [](const auto& node) { return node.injection().method() != v1::Injection::NONE; }),
      Gauge<v1::Impairment>("injection_delay_seconds", "The mean injected delay.",
                            [](const auto& injected) {
                              return Duration(injected.min_delay_ns() + injected.max_delay_ns()) / 2;
                            }),
      Gauge<v1::Impairment>("injection_jitter_seconds", "How far the injected delay varies either way.",
                            [](const auto& injected) {
                              return Duration(injected.max_delay_ns() - injected.min_delay_ns()) / 2;
                            }),
      Gauge<v1::Impairment>("injection_loss_ratio", "The share of frames that injection drops.",
                            &v1::Impairment::loss),

      Gauge<PropertyStatus>("property_monitored",
                            "1 while the gateway has all that it needs to judge the property.",
                            &PropertyStatus::monitored),
      Counter<PropertyStatus>("property_violations_total",
                              "Times that the gateway saw the property violated.",
                              &PropertyStatus::violations),
  };
  return table;
}

}  // namespace takt::gateway
