# promtool test rules deploy/prometheus/rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 10s

tests:
  - name: a miss alerts for a minute, and a restarted node's lower count does not
    interval: 10s
    input_series:
      - series: takt_deadline_misses_total{instance="g", node="field", actor="actuator", cause="chain"}
        values: 5x12 6x12 0x12
    alert_rule_test:
      - {eval_time: 2m, alertname: TaktDeadlineMisses, exp_alerts: []}
      - eval_time: 2m20s
        alertname: TaktDeadlineMisses
        exp_alerts:
          - exp_labels: {severity: warning, instance: g, node: field, actor: actuator, cause: chain}
            exp_annotations: {summary: "actuator on field misses releases (cause: chain)"}
      - {eval_time: 4m40s, alertname: TaktDeadlineMisses, exp_alerts: []}

  - name: slack alerts only for the loop whose p99 is near its deadline
    interval: 10s
    input_series:
      - {series: 'takt_transaction_deadline_seconds{instance="g", transaction="tight"}', values: 1x20}
      - {series: 'takt_transaction_latency_seconds_bucket{instance="g", transaction="tight", le="0.5"}', values: 0+0x20}
      - {series: 'takt_transaction_latency_seconds_bucket{instance="g", transaction="tight", le="1"}', values: 0+100x20}
      - {series: 'takt_transaction_latency_seconds_bucket{instance="g", transaction="tight", le="+Inf"}', values: 0+100x20}
      - {series: 'takt_transaction_deadline_seconds{instance="g", transaction="easy"}', values: 1x20}
      - {series: 'takt_transaction_latency_seconds_bucket{instance="g", transaction="easy", le="0.5"}', values: 0+100x20}
      - {series: 'takt_transaction_latency_seconds_bucket{instance="g", transaction="easy", le="1"}', values: 0+100x20}
      - {series: 'takt_transaction_latency_seconds_bucket{instance="g", transaction="easy", le="+Inf"}', values: 0+100x20}
    promql_expr_test:
      - expr: round(1000 * transaction:takt_transaction_latency_seconds:p50_1m)
        eval_time: 2m
        exp_samples:
          - {labels: '{instance="g", transaction="tight"}', value: 750}
          - {labels: '{instance="g", transaction="easy"}', value: 250}
    alert_rule_test:
      - {eval_time: 50s, alertname: TaktSlackShrinking, exp_alerts: []}
      - eval_time: 3m
        alertname: TaktSlackShrinking
        exp_alerts:
          - exp_labels: {severity: warning, instance: g, transaction: tight}
            exp_annotations: {summary: tight has 0.5% of its deadline left at p99}

  - name: the share of misses and the output jitter are recorded
    interval: 10s
    input_series:
      - {series: 'takt_transaction_instances_total{instance="g", transaction="t"}', values: 0+100x20}
      - {series: 'takt_transaction_misses_total{instance="g", transaction="t", cause="chain"}', values: 0+20x20}
      - {series: 'takt_transaction_misses_total{instance="g", transaction="t", cause="stall"}', values: 0+5x20}
      - {series: 'takt_output_jitter_seconds_bucket{instance="g", actor="a", le="1e-06"}', values: 0+100x20}
      - {series: 'takt_output_jitter_seconds_bucket{instance="g", actor="a", le="+Inf"}', values: 0+100x20}
    promql_expr_test:
      - expr: round(100 * transaction:takt_transaction_misses:ratio_1m)
        eval_time: 2m
        exp_samples: [{labels: '{instance="g", transaction="t"}', value: 25}]
      - expr: round(1e9 * actor:takt_output_jitter_seconds:p99_1m)
        eval_time: 2m
        exp_samples: [{labels: '{instance="g", actor="a"}', value: 990}]

  - name: a node that stays down alerts, and one that restarts quickly does not
    interval: 10s
    input_series:
      - {series: 'takt_node_up{instance="g", node="control"}', values: 1 1 0 0 0 1}
      - {series: 'takt_node_up{instance="g", node="field"}', values: 1 1 1 0 1 1}
    alert_rule_test:
      - eval_time: 30s
        alertname: TaktNodeDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: g, node: control}
            exp_annotations: {summary: The gateway does not hear node control}
      - {eval_time: 50s, alertname: TaktNodeDown, exp_alerts: []}

  - name: each sign of a bad clock alerts, once for a node
    interval: 10s
    input_series:
      - {series: 'takt_ptp_in_sync{instance="g", node="a"}', values: 0x9}
      - {series: 'takt_peer_clock_skewed{instance="g", node="a", peer="b"}', values: 1x9}
      - {series: 'takt_clock_trusted{instance="g", node="b"}', values: 0x9}
      - {series: 'takt_peer_clock_skewed{instance="g", node="c", peer="a"}', values: 1x9}
      - {series: 'takt_ptp_in_sync{instance="g", node="good"}', values: 1x9}
      - {series: 'takt_clock_trusted{instance="g", node="good"}', values: 1x9}
      - {series: 'takt_peer_clock_skewed{instance="g", node="good", peer="c"}', values: 0x9}
    alert_rule_test:
      - {eval_time: 10s, alertname: TaktClockOutOfSync, exp_alerts: []}
      - eval_time: 30s
        alertname: TaktClockOutOfSync
        exp_alerts:
          - exp_labels: {severity: critical, instance: g, node: a}
            exp_annotations: {summary: "The clock of a is not in sync, or disagrees with a peer's"}
          - exp_labels: {severity: critical, instance: g, node: b}
            exp_annotations: {summary: "The clock of b is not in sync, or disagrees with a peer's"}
          - exp_labels: {severity: critical, instance: g, node: c}
            exp_annotations: {summary: "The clock of c is not in sync, or disagrees with a peer's"}

  - name: a device that keeps failing alerts once, and a short failure does not
    interval: 5s
    input_series:
      - {series: 'takt_device_channel_up{instance="g", node="field", device="plc", channel="a"}', values: 1 0x5 1x5}
      - {series: 'takt_device_channel_up{instance="g", node="field", device="plc", channel="b"}', values: 1 0x5 1x5}
      - {series: 'takt_device_channel_up{instance="g", node="field", device="plc", channel="c"}', values: 1x12}
      - {series: 'takt_device_channel_up{instance="g", node="field", device="adc", channel="a"}', values: 1x4 0 1x6}
    alert_rule_test:
      - {eval_time: 5s, alertname: TaktDeviceFailing, exp_alerts: []}
      - eval_time: 25s
        alertname: TaktDeviceFailing
        exp_alerts:
          - exp_labels: {severity: warning, instance: g, node: field, device: plc}
            exp_annotations: {summary: "plc on field fails on 2 of its channels; `takt status` says why"}
      - {eval_time: 50s, alertname: TaktDeviceFailing, exp_alerts: []}

  - name: safe outputs, a silent sync master, a dead gateway and a forgotten injection alert
    interval: 1m
    input_series:
      - {series: 'takt_actor_outputs_safe{instance="g", node="field", actor="actuator"}', values: 0 1x40}
      - {series: 'takt_transaction_announced{instance="g", node="field", transaction="t"}', values: 1 0x40}
      - {series: 'up{job="takt", instance="h"}', values: 1 0x40}
      - {series: 'takt_injection_active{instance="g", node="control"}', values: 1x40}
    alert_rule_test:
      - {eval_time: 50s, alertname: TaktOutputsSafe, exp_alerts: []}
      - {eval_time: 50s, alertname: TaktSyncMasterSilent, exp_alerts: []}
      - {eval_time: 50s, alertname: TaktGatewayDown, exp_alerts: []}
      - {eval_time: 29m, alertname: TaktInjectionLeftOn, exp_alerts: []}
      - eval_time: 2m
        alertname: TaktOutputsSafe
        exp_alerts:
          - exp_labels: {severity: critical, instance: g, node: field, actor: actuator}
            exp_annotations: {summary: The outputs of actuator on field are at their safe values}
      - eval_time: 2m
        alertname: TaktSyncMasterSilent
        exp_alerts:
          - exp_labels: {severity: critical, instance: g, node: field}
            exp_annotations: {summary: field hears no sync master}
      - eval_time: 2m
        alertname: TaktGatewayDown
        exp_alerts:
          - exp_labels: {severity: warning, job: takt, instance: h}
            exp_annotations: {summary: "The gateway h does not answer, so nothing is known of its system"}
      - eval_time: 31m
        alertname: TaktInjectionLeftOn
        exp_alerts:
          - exp_labels: {severity: warning, instance: g, node: control}
            exp_annotations: {summary: Delay or loss has been injected on control for half an hour}

  - name: lost redundancy and intruders alert, and a master that restarts does not
    interval: 10s
    input_series:
      - {series: 'takt_peer_processes{node="a", peer="sync-master"}', values: 2x30 1x30}
      - {series: 'takt_peer_processes{node="b", peer="sync-master"}', values: 1x17 2 1x42}
      - {series: 'takt_path_datagrams_total{node="a", interface="eth0"}', values: 0+9x60}
      - {series: 'takt_path_datagrams_total{node="a", interface="eth1"}', values: 0+9x30 270x30}
      - {series: 'takt_path_datagrams_total{node="b", interface="eth0"}', values: 0x60}
      - {series: 'takt_path_datagrams_total{node="b", interface="eth1"}', values: 0x60}
      - {series: 'takt_replica_disagreements_total{node="a", signal="s"}', values: 0x30 1x30}
      - {series: 'takt_peer_contested{node="a", peer="b"}', values: 0x30 1x30}
      - {series: 'takt_frames_dropped_total{node="a", reason="replayed"}', values: 0x30 1x30}
      - {series: 'takt_frames_dropped_total{node="a", reason="junk"}', values: 0+1x60}
    alert_rule_test:
      - {eval_time: 4m, alertname: TaktSyncMasterLost, exp_alerts: []}
      - eval_time: 8m
        alertname: TaktSyncMasterLost
        exp_alerts:
          - exp_labels: {severity: warning, node: a, peer: sync-master}
            exp_annotations: {summary: a hears fewer sync masters than before}
      - {eval_time: 4m, alertname: TaktPathDown, exp_alerts: []}
      - eval_time: 8m
        alertname: TaktPathDown
        exp_alerts:
          - exp_labels: {severity: warning, node: a, interface: eth1}
            exp_annotations: {summary: No frames reach a over eth1}
      - {eval_time: 4m, alertname: TaktReplicasDisagree, exp_alerts: []}
      - eval_time: 8m
        alertname: TaktReplicasDisagree
        exp_alerts:
          - exp_labels: {severity: critical, node: a, signal: s}
            exp_annotations: {summary: a got different copies of s}
      - {eval_time: 4m, alertname: TaktNamesake, exp_alerts: []}
      - eval_time: 8m
        alertname: TaktNamesake
        exp_alerts:
          - exp_labels: {severity: critical, peer: b}
            exp_annotations: {summary: Two processes claim to be node b}
      - {eval_time: 4m, alertname: TaktFramesRefused, exp_alerts: []}
      - eval_time: 8m
        alertname: TaktFramesRefused
        exp_alerts:
          - exp_labels: {severity: warning, node: a, reason: replayed}
            exp_annotations: {summary: a gets replayed frames}
