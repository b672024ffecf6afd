# `instance` is the gateway, so several systems can share one Prometheus. Tested by rules_test.yml.
groups:
  - name: takt-recording
    rules:
      - record: transaction:takt_transaction_latency_seconds:p50_1m
        expr: histogram_quantile(0.5, sum by (instance, transaction, le) (rate(takt_transaction_latency_seconds_bucket[1m])))
      - record: transaction:takt_transaction_latency_seconds:p99_1m
        expr: histogram_quantile(0.99, sum by (instance, transaction, le) (rate(takt_transaction_latency_seconds_bucket[1m])))
      # The share of the deadline that is left at p99.
      - record: transaction:takt_transaction_slack:ratio_1m
        expr: >-
          1 - transaction:takt_transaction_latency_seconds:p99_1m
          / on (instance, transaction) takt_transaction_deadline_seconds
      - record: transaction:takt_transaction_misses:ratio_1m
        expr: >-
          sum by (instance, transaction) (rate(takt_transaction_misses_total[1m]))
          / sum by (instance, transaction) (rate(takt_transaction_instances_total[1m]))
      - record: actor:takt_output_jitter_seconds:p99_1m
        expr: histogram_quantile(0.99, sum by (instance, actor, le) (rate(takt_output_jitter_seconds_bucket[1m])))

  - name: takt-alerts
    rules:
      - alert: TaktDeadlineMisses
        expr: sum by (instance, node, actor, cause) (increase(takt_deadline_misses_total[1m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.actor }} on {{ $labels.node }} misses releases (cause: {{ $labels.cause }})"
      - alert: TaktOutputsSafe
        expr: max by (instance, node, actor) (takt_actor_outputs_safe) == 1
        labels: {severity: critical}
        annotations:
          summary: "The outputs of {{ $labels.actor }} on {{ $labels.node }} are at their safe values"
      - alert: TaktDeviceFailing
        expr: count by (instance, node, device) (takt_device_channel_up == 0)
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.node }} fails on {{ $value }} of its channels; `takt status` says why"
      - alert: TaktSlackShrinking
        expr: transaction:takt_transaction_slack:ratio_1m < 0.2
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.transaction }} has {{ $value | humanizePercentage }} of its deadline left at p99"
      - alert: TaktNodeDown
        expr: takt_node_up == 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "The gateway does not hear node {{ $labels.node }}"
      - alert: TaktGatewayDown
        expr: up{job="takt"} == 0
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "The gateway {{ $labels.instance }} does not answer, so nothing is known of its system"
      - alert: TaktClockOutOfSync
        expr: >-
          max by (instance, node) (takt_ptp_in_sync == 0 or takt_clock_trusted == 0 or takt_peer_clock_skewed == 1)
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "The clock of {{ $labels.node }} is not in sync, or disagrees with a peer's"
      - alert: TaktSyncMasterSilent
        expr: min by (instance, node) (takt_transaction_announced) == 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} hears no sync master"
      - alert: TaktInjectionLeftOn
        expr: takt_injection_active == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Delay or loss has been injected on {{ $labels.node }} for half an hour"

  - name: takt-faults
    rules:
      # A master that restarts is briefly counted twice, hence the minute.
      - alert: TaktSyncMasterLost
        expr: >
          0 < takt_peer_processes{peer="sync-master"}
          < max_over_time(min_over_time(takt_peer_processes{peer="sync-master"}[1m])[1d:1m])
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} hears fewer sync masters than before"
      - alert: TaktPathDown
        expr: >
          rate(takt_path_datagrams_total[1m]) == 0
          and ignoring (interface) sum without (interface) (rate(takt_path_datagrams_total[1m])) > 0
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "No frames reach {{ $labels.node }} over {{ $labels.interface }}"
      - alert: TaktReplicasDisagree
        expr: increase(takt_replica_disagreements_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} got different copies of {{ $labels.signal }}"
      - alert: TaktNamesake
        expr: max without (node) (takt_peer_contested) == 1
        labels: {severity: critical}
        annotations:
          summary: "Two processes claim to be node {{ $labels.peer }}"
      - alert: TaktFramesRefused
        expr: increase(takt_frames_dropped_total{reason=~"unauthenticated|replayed"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} gets {{ $labels.reason }} frames"
