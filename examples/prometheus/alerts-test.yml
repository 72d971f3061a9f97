# For `promtool test rules`: a healthy worker for ten minutes, and then every trouble at once.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="trueup"}', values: 1x9 0x500}
      - {series: 'trueup_broker_up{job="trueup"}', values: 1x9 0x500}
      - {series: 'trueup_stalled_seconds{job="trueup"}', values: 0x9 20+60x500}
      - {series: 'trueup_ready{job="trueup"}', values: 1x9 0x500}
      - {series: 'trueup_close_wait_seconds{job="trueup"}', values: 0x9 20+60x500}
      - {series: 'trueup_lag_records{job="trueup"}', values: 0x9 2000+100x500}
      - {series: 'trueup_topic_problems{job="trueup"}', values: 0x9 1x500}
      - {series: 'trueup_settlement_faults_total{job="trueup"}', values: 0x9 0+1x500}
      - {series: 'trueup_refusals_total{job="trueup"}', values: 0x9 0+1x500}
      - {series: 'trueup_incomplete_days{job="trueup"}', values: 0x9 1x500}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 9m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 13m
        exp_samples:
          - {labels: '{alertname="TrueupWorkerDown"}', value: 1}
          - {labels: '{alertname="TrueupBrokerAway"}', value: 1}
          - {labels: '{alertname="TrueupWorkStalled"}', value: 1}
          - {labels: '{alertname="TrueupSettlementFault"}', value: 1}
          - {labels: '{alertname="TrueupEventsRefused"}', value: 1}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 7h
        exp_samples:
          - {labels: '{alertname="TrueupWorkerDown"}', value: 1}
          - {labels: '{alertname="TrueupBrokerAway"}', value: 1}
          - {labels: '{alertname="TrueupWorkStalled"}', value: 1}
          - {labels: '{alertname="TrueupNotReady"}', value: 1}
          - {labels: '{alertname="TrueupCloseWaiting"}', value: 1}
          - {labels: '{alertname="TrueupFallingBehind"}', value: 1}
          - {labels: '{alertname="TrueupUnsafeTopic"}', value: 1}
          - {labels: '{alertname="TrueupSettlementFault"}', value: 1}
          - {labels: '{alertname="TrueupEventsRefused"}', value: 1}
          - {labels: '{alertname="TrueupDaysNotBilled"}', value: 1}
  - interval: 1m
    input_series:
      - {series: 'up{job="trueup"}', values: 1x60}
      - {series: 'trueup_feed_broker_up', values: 1x9 0x50}
      - {series: 'trueup_feed_behind_seconds{source="folder"}', values: 30x9 60+60x50}
      - {series: 'trueup_feed_behind_seconds{source="da_hrl_lmps"}', values: 3600x60}
      - {series: 'trueup_feed_stale_seconds{source="rt_unverified_fivemin_lmps"}', values: 300x9 360+60x50}
      - {series: 'trueup_feed_close_wait_seconds', values: 0x9 60+60x50}
      - {series: 'trueup_feed_rows_total{outcome="outranked"}', values: 0x9 1x50}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 9m, exp_samples: []}
      - {expr: 'count(ALERTS{alertstate="firing"})', eval_time: 50m, exp_samples: [{labels: '{}', value: 5}]}
