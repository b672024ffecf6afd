#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace takt::gateway {

struct MetricEntry {
  enum class Kind : std::uint8_t { kCounter, kGauge, kHistogram };
  std::string_view name;  // without "takt_"
  Kind kind;
  std::string_view help;
};

// docs/metrics.md lists the same, and a test compares the two.
inline constexpr auto kMetricCatalog = [] {
  using enum MetricEntry::Kind;
  return std::to_array<MetricEntry>({
      {"system_info", kGauge, "Always 1; the labels name the system and the gateway's version."},
      {"node_up", kGauge, "1 while the gateway hears from the node."},
      {"node_start_time_seconds", kGauge, "When the node started, since the Unix epoch."},
      {"node_same_plan", kGauge, "1 if the node runs the gateway's version of the system file."},
      {"node_real_time", kGauge, "1 if the node was granted SCHED_FIFO."},
      {"node_memory_locked", kGauge, "1 if the node's memory is locked."},
      {"node_resident_memory_bytes", kGauge, "The node's resident memory."},
      {"node_spin_guard_seconds", kGauge, "How early the node wakes before a device's instant."},
      {"node_events_dropped_total", kCounter, "Events that the node dropped before it had counted them."},
      {"gateway_events_skipped_total", kCounter,
       "Events that the dashboard did not get; only properties depend on them."},
      {"transaction_period_seconds", kGauge, "The period, from the system file."},
      {"transaction_deadline_seconds", kGauge, "The deadline, from the system file."},
      {"transaction_announced", kGauge, "1 while the node hears the sync master announce the transaction."},
      {"transaction_instances_total", kCounter, "Instances that ended on the node, missed or not."},
      {"transaction_misses_total", kCounter, "Missed instances, by the cause that the last member saw."},
      {"transaction_latency_seconds", kHistogram,
       "From an instance's start until its last member's result is ready."},
      {"actor_running", kGauge, "0 while the actor is stopped."},
      {"actor_outputs_safe", kGauge, "1 while misses hold the actor's outputs at their safe values."},
      {"actor_parameter", kGauge, "The value of a block's parameter; a time in seconds."},
      {"actor_parameter_changes_total", kCounter, "Parameter values that were set."},
      {"actor_releases_total", kCounter, "Releases, missed or not."},
      {"deadline_misses_total", kCounter, "Missed releases, by cause."},
      {"release_jitter_seconds", kHistogram, "How far from the release instant the inputs were latched."},
      {"body_duration_seconds", kHistogram, "From the start of a body to its end, with any preemption."},
      {"output_jitter_seconds", kHistogram, "How far from its intended instant a device was written."},
      {"signal_updates_total", kCounter, "Values that took effect on the node."},
      {"signal_age_seconds", kGauge, "The time since the birth of the value in effect on the node."},
      {"signal_transit_seconds", kHistogram,
       "From sending to arrival, with any difference between the two clocks."},
      {"signal_values_dropped_total", kCounter,
       "Values that came from the future, or found their queue full."},
      {"replica_states_taken_total", kCounter, "Times that the replica replaced its state with another's."},
      {"replica_disagreements_total", kCounter, "Instances of which the node got two different copies."},
      {"frames_sent_total", kCounter, "Frames that the node sent."},
      {"frame_send_errors_total", kCounter, "Frames that the node could not send."},
      {"frames_received_total", kCounter, "Frames that the node received from the peer."},
      {"frames_lost_total", kCounter, "Gaps in the peer's sequence of frames."},
      {"frames_late_total", kCounter,
       "Values that arrived after the instant at which they were to take effect."},
      {"frames_dropped_total", kCounter, "Datagrams, or signals in them, that the node refused, by reason."},
      {"peer_silence_seconds", kGauge, "The time since the node last heard the peer."},
      {"peer_clock_skewed", kGauge,
       "1 while the peer's frames come from the future, or from far in the past."},
      {"peer_processes", kGauge,
       "Processes of that name in use in the last second: of sync masters, how many."},
      {"peer_contested", kGauge, "1 while two processes claim the peer's name."},
      {"path_datagrams_total", kCounter, "Datagrams that the node received on the interface, if it has two."},
      {"clock_trusted", kGauge, "0 while the node's clock keeps it from driving outputs."},
      {"clock_steps_total", kCounter, "Times that the node's clock was set."},
      {"clock_max_offset_seconds", kGauge, "The largest tolerated offset, from the system file."},
      {"ptp_reachable", kGauge, "1 while ptp4l answers."},
      {"ptp_in_sync", kGauge,
       "1 while ptp4l follows a grandmaster within the tolerated offset, or is the grandmaster."},
      {"ptp_info", kGauge, "Always 1; the labels give the port's state and the grandmaster."},
      {"ptp_offset_seconds", kGauge, "The offset from the grandmaster."},
      {"ptp_path_delay_seconds", kGauge, "The mean delay of the path to the master."},
      {"ptp_sync_age_seconds", kGauge, "The time since the last sync message."},
      {"injection_active", kGauge, "1 while delay or loss is injected into what the node sends."},
      {"injection_delay_seconds", kGauge, "The mean injected delay."},
      {"injection_jitter_seconds", kGauge, "How far the injected delay varies either way."},
      {"injection_loss_ratio", kGauge, "The share of frames that injection drops."},
      {"property_monitored", kGauge, "1 while the gateway has all that it needs to judge the property."},
      {"property_violations_total", kCounter, "Times that the gateway saw the property violated."},
  });
}();

}  // namespace takt::gateway
