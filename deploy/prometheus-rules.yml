# Rules that watch ouwatch itself, and some that follow its findings. They expect
# the scrape job to be named "ouwatch".
#
# increase() cannot see what a counter had reached by its first scrape, and a daemon
# finds its losses as it starts. So each rule on a rare count also asks whether that
# differs from the last one known ten minutes ago, if there was any.
groups:
  - name: ouwatch-health
    rules:
      - alert: OuwatchDown
        expr: up{job="ouwatch"} == 0 or absent(up{job="ouwatch"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: ouwatch cannot be scraped, so its own alerts may have stopped.

      - alert: OuwatchNotReady
        expr: ouwatch_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not doing its work. Its /readyz says why."

      - alert: OuwatchStalled
        expr: ouwatch_stalled == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The watch {{ $labels.watch }} cannot {{ $labels.activity }}. /readyz on {{ $labels.instance }} says why."

      - alert: OuwatchLosingData
        expr: |
          sum by (watch, reason) (
            increase(ouwatch_dropped_total{reason=~"overload|retention|too_many_series"}[10m]) > 0
            or (ouwatch_dropped_total{reason=~"overload|retention|too_many_series"} > 0
              unless ouwatch_dropped_total{reason=~"overload|retention|too_many_series"} == last_over_time(ouwatch_dropped_total{reason=~"overload|retention|too_many_series"}[1d] offset 10m)))
        labels: {severity: warning}
        annotations:
          summary: "The watch {{ $labels.watch }} is losing good data: {{ $labels.reason }}."

      # Ignored values and filler are dropped on purpose.
      - alert: OuwatchBadInput
        expr: |
          sum by (watch, reason) (rate(ouwatch_dropped_total{reason!~"overload|retention|too_many_series|ignored|filler"}[10m]))
            > on (watch) group_left ()
          0.01 * sum by (watch) (rate(ouwatch_messages_total[10m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The watch {{ $labels.watch }} drops over 1 in 100 as {{ $labels.reason }}. The log has an example."

      # The backlog has stayed above a minute's intake.
      - alert: OuwatchFallingBehind
        expr: min_over_time(ouwatch_lag_messages[5m]) > 100 + 60 * rate(ouwatch_messages_total[5m])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The watch {{ $labels.watch }} is over a minute behind its feed."

      - alert: OuwatchCheckpointsFailing
        expr: increase(ouwatch_checkpoint_failures_total[10m]) > 0 and increase(ouwatch_checkpoints_total[10m]) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The watch {{ $labels.watch }} cannot save its state, so a restart would set it back."

      - alert: OuwatchLostState
        expr: |
          increase(ouwatch_panics_total[10m]) > 0
          or (ouwatch_panics_total > 0
            unless ouwatch_panics_total == last_over_time(ouwatch_panics_total[1d] offset 10m))
          or increase(ouwatch_stream_resets_total[10m]) > 0
          or (ouwatch_stream_resets_total > 0
            unless ouwatch_stream_resets_total == last_over_time(ouwatch_stream_resets_total[1d] offset 10m))
          or increase(ouwatch_checkpoints_lost_total[10m]) > 0
          or (ouwatch_checkpoints_lost_total > 0
            unless ouwatch_checkpoints_lost_total == last_over_time(ouwatch_checkpoints_lost_total[1d] offset 10m))
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} lost a series, a checkpoint or part of a stream. Its log says which."

      - alert: OuwatchCannotPublish
        expr: |
          increase(ouwatch_publish_failures_total[10m]) > 0
          or (ouwatch_publish_failures_total > 0
            unless ouwatch_publish_failures_total == last_over_time(ouwatch_publish_failures_total[1d] offset 10m))
        labels: {severity: warning}
        annotations:
          summary: "Estimates or alerts of the watch {{ $labels.watch }} did not reach NATS."

      - alert: OuwatchReceiverDown
        expr: |
          increase(ouwatch_notify_failures_total[2m]) > 0 and increase(ouwatch_notify_sent_total[2m]) == 0
          or ouwatch_notify_up == 0 and ouwatch_notify_queued > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "Alerts are waiting for {{ $labels.receiver }}, which does not take them."

      - alert: OuwatchAlertsLate
        expr: ouwatch_notify_delay_seconds > 300 and ouwatch_notify_up == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Alerts reach {{ $labels.receiver }} over five minutes late."

      - alert: OuwatchReceiverPlaceLost
        expr: |
          increase(ouwatch_notify_places_lost_total[10m]) > 0
          or (ouwatch_notify_places_lost_total > 0
            unless ouwatch_notify_places_lost_total == last_over_time(ouwatch_notify_places_lost_total[1d] offset 10m))
        labels: {severity: warning}
        annotations:
          summary: "What {{ $labels.receiver }} had got is not known, so it gets the last day's alerts again."

      - alert: OuwatchReloadRefused
        expr: ouwatch_config_last_reload_successful == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has refused its new config, and runs the old one. /api/v1/status says why."

      - alert: OuwatchAlertsUndelivered
        expr: |
          sum by (receiver, reason) (
            increase(ouwatch_notify_dropped_total[10m]) > 0
            or (ouwatch_notify_dropped_total > 0
              unless ouwatch_notify_dropped_total == last_over_time(ouwatch_notify_dropped_total[1d] offset 10m)))
        labels: {severity: critical}
        annotations:
          summary: "Alerts never reached {{ $labels.receiver }}: {{ $labels.reason }}."

  # To be told what moved and by how much, add a [[notify]] of the kind
  # "alertmanager" to ouwatch's config, and remove the first three of these.
  - name: ouwatch-findings
    rules:
      - alert: OuwatchShift
        expr: |
          sum by (watch, rule) (
            increase(ouwatch_alerts_total{rule=~".+_shift"}[10m]) > 0
            or (ouwatch_alerts_total{rule=~".+_shift"} > 0
              unless ouwatch_alerts_total{rule=~".+_shift"} == last_over_time(ouwatch_alerts_total{rule=~".+_shift"}[1d] offset 10m)))
        labels: {severity: info}
        annotations:
          summary: "A series of the watch {{ $labels.watch }} raised {{ $labels.rule }}. The dashboard says which."

      - alert: OuwatchMarketAlert
        expr: |
          sum by (watch, rule) (
            increase(ouwatch_alerts_total{rule=~"shock|range|reversion"}[10m]) > 0
            or (ouwatch_alerts_total{rule=~"shock|range|reversion"} > 0
              unless ouwatch_alerts_total{rule=~"shock|range|reversion"} == last_over_time(ouwatch_alerts_total{rule=~"shock|range|reversion"}[1d] offset 10m)))
        labels: {severity: info}
        annotations:
          summary: "A series of the watch {{ $labels.watch }} has news from the rule {{ $labels.rule }}. The dashboard says which."

      # Without the instance, it stays one alert when another member takes over.
      # It is silent while the machine is stopped.
      - alert: OuwatchWear
        expr: max by (watch, series, health) (ouwatch_health{health=~"warning|critical"}) == 1
        labels: {severity: "{{ $labels.health }}"}
        annotations:
          summary: "{{ $labels.series }} has left its baseline. After a repair, run ouwatch relearn."

      - alert: OuwatchDoubtfulInput
        expr: sum by (watch, code) (ouwatch_warning) > 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "{{ $value }} series of the watch {{ $labels.watch }} have the warning {{ $labels.code }}. The dashboard says what helps."

      - alert: OuwatchFitUnreliable
        expr: ouwatch_estimate_ok{model="stable"} == 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "The tail index of {{ $labels.series }} has not been reliable for an hour, as with a stuck sensor."
