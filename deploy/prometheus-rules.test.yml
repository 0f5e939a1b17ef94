# promtool test rules deploy/prometheus-rules.test.yml
rule_files: [prometheus-rules.yml]
tests:
  - name: a healthy daemon raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="ouwatch"}', values: 1x90}
      - {series: ouwatch_ready, values: 1x90}
      - {series: 'ouwatch_stalled{watch="w",activity="read"}', values: 0x90}
      - {series: 'ouwatch_panics_total{watch="w"}', values: 1x90}
      - {series: 'ouwatch_notify_failures_total{receiver="r"}', values: 0+1x90}
      - {series: 'ouwatch_notify_sent_total{receiver="r"}', values: 0+1x90}
      - {series: 'ouwatch_messages_total{watch="w"}', values: 0+6000x90}
      - {series: 'ouwatch_dropped_total{watch="w",reason="late"}', values: 0+6x90}
      - {series: 'ouwatch_dropped_total{watch="w",reason="overload"}', values: 7x90}
      - {series: 'ouwatch_lag_messages{watch="w"}', values: 500x90}
      - {series: 'ouwatch_checkpoint_failures_total{watch="w"}', values: 0+1x90}
      - {series: 'ouwatch_checkpoints_total{watch="w"}', values: 0+11x90}
      - {series: 'ouwatch_estimate_ok{watch="w",series="s",model="stable"}', values: 1x90}
      - {series: 'ouwatch_dropped_total{watch="w",reason="ignored"}', values: 0+600x90}
      - {series: 'ouwatch_health{watch="w",series="s",health="ok"}', values: 1x90}
      - {series: 'ouwatch_health{watch="w",series="t",health="stopped"}', values: 1x90}
      - {series: 'ouwatch_warning{watch="w",series="s",code="clipped"}', values: _x60 1x9 stale}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 80m, exp_samples: []}

  - name: each fault raises its alert
    interval: 1m
    input_series:
      - {series: 'up{job="ouwatch"}', values: 0x90}
      - {series: ouwatch_ready, values: 0x90}
      - {series: ouwatch_config_last_reload_successful, values: 0x90}
      - {series: 'ouwatch_notify_places_lost_total{receiver="r"}', values: 0x75 1x15}
      - {series: 'ouwatch_notify_delay_seconds{receiver="slow"}', values: 0+60x90}
      - {series: 'ouwatch_notify_up{receiver="slow"}', values: 1x90}
      - {series: 'ouwatch_stalled{watch="w",activity="read"}', values: 1x90}
      - {series: 'ouwatch_panics_total{watch="w"}', values: 0+1x90}
      - {series: 'ouwatch_notify_failures_total{receiver="r"}', values: 0+2x90}
      - {series: 'ouwatch_notify_sent_total{receiver="r"}', values: 4x90}
      - {series: 'ouwatch_messages_total{watch="w"}', values: 0+6000x90}
      - {series: 'ouwatch_dropped_total{watch="w",reason="late"}', values: 0+600x90}
      - {series: 'ouwatch_dropped_total{watch="w",reason="overload"}', values: 0+1x90}
      - {series: 'ouwatch_lag_messages{watch="w"}', values: 0+1000x90}
      - {series: 'ouwatch_checkpoint_failures_total{watch="w"}', values: 0+1x90}
      - {series: 'ouwatch_checkpoints_total{watch="w"}', values: 5x90}
      - {series: 'ouwatch_publish_failures_total{watch="w"}', values: 0+1x90}
      - {series: 'ouwatch_notify_dropped_total{receiver="r",reason="rejected"}', values: 0+1x90}
      - {series: 'ouwatch_alerts_total{watch="w",rule="tail_shift"}', values: 0+1x90}
      - {series: 'ouwatch_estimate_ok{watch="w",series="s",model="stable"}', values: 0x90}
      - {series: 'ouwatch_alerts_total{watch="w",rule="shock"}', values: 0+1x90}
      - {series: 'ouwatch_health{watch="w",series="s",health="warning"}', values: 1x40 stale}
      - {series: 'ouwatch_health{watch="w",series="s",health="critical"}', values: _x41 1x49}
      - {series: 'ouwatch_warning{watch="w",series="s",code="clipped"}', values: 1x90}
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 80m
        exp_samples: [{labels: "{}", value: 19}]
      - expr: count by (severity) (ALERTS{alertname="OuwatchWear"})
        eval_time: 30m
        exp_samples: [{labels: '{severity="warning"}', value: 1}]
      - expr: count by (severity) (ALERTS{alertname="OuwatchWear"})
        eval_time: 80m
        exp_samples: [{labels: '{severity="critical"}', value: 1}]

  - name: a loss shows though its counter starts high after an outage
    interval: 1m
    input_series:
      - {series: 'up{job="ouwatch"}', values: 1x90}
      - {series: 'ouwatch_dropped_total{watch="w",reason="retention"}', values: 0x20 stale _x14 500000x50}
      - {series: 'ouwatch_checkpoints_lost_total', values: 0x20 stale _x14 1x50}
      - {series: 'ouwatch_notify_dropped_total{receiver="r",reason="expired"}', values: 9x20 stale _x14 5x50}
      # Only the scrapes were missing here.
      - {series: 'ouwatch_dropped_total{watch="old",reason="overload"}', values: 7x20 stale _x14 7x50}
    promql_expr_test:
      - expr: count by (alertname, watch) (ALERTS)
        eval_time: 38m
        exp_samples:
          - {labels: '{alertname="OuwatchLosingData",watch="w"}', value: 1}
          - {labels: '{alertname="OuwatchLostState"}', value: 1}
          - {labels: '{alertname="OuwatchAlertsUndelivered"}', value: 1}
      - {expr: ALERTS, eval_time: 50m, exp_samples: []}
