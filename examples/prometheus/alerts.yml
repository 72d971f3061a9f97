# Example alert rules for workers that are scraped as the job "trueup", and feeds as "trueup-feed".
# See docs/reference/workers.md and docs/reference/feed.md.
# Check a change with: promtool test rules alerts-test.yml
groups:
  - name: trueup
    rules:
      - alert: TrueupWorkerDown
        expr: up{job="trueup"} == 0 or absent(up{job="trueup"})
        for: 2m
        labels: {severity: page}
        annotations:
          summary: A worker does not answer. If it exited 2, its last log line says why.
      - alert: TrueupBrokerAway
        expr: trueup_broker_up == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: A worker cannot reach Kafka.
      - alert: TrueupWorkStalled
        expr: trueup_stalled_seconds > 120
        labels: {severity: page}
        annotations:
          summary: Billing is stalled, whatever the lag. The worker's /ready says why.
      - alert: TrueupNotReady
        expr: trueup_ready == 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: A worker has not been ready for 15 minutes. Its /ready says why.
      - alert: TrueupCloseWaiting
        expr: trueup_close_wait_seconds > 900
        labels: {severity: page}
        annotations:
          summary: A close has waited 15 minutes. trueup_close_waits_for_records says for what.
      - alert: TrueupFallingBehind
        expr: sum without (topic, partition) (min_over_time(trueup_lag_records[15m])) > 1000
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: A worker is not catching up with its records.
      - alert: TrueupUnsafeTopic
        expr: trueup_topic_problems > 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: A topic's settings are wrong, or could not be checked. The log names it.
      - alert: TrueupSettlementFault
        expr: increase(trueup_settlement_faults_total[1h]) > 0
        labels: {severity: page}
        annotations:
          summary: A bug kept a day from being settled. The log has its traceback.
      - alert: TrueupEventsRefused
        expr: increase(trueup_refusals_total[1h]) > 0
        labels: {severity: ticket}
        annotations:
          summary: Events were refused. They are in the rejected topic.
      - alert: TrueupDaysNotBilled
        expr: sum by (job) (trueup_incomplete_days) > 0
        for: 6h
        labels: {severity: ticket}
        annotations:
          summary: Closed days are incomplete or held, and are not billed.
  - name: trueup-feed
    rules:
      - alert: TrueupFeedDown
        expr: up{job="trueup-feed"} == 0 or trueup_feed_broker_up == 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: A feed does not answer, or cannot reach Kafka. Its last log line says why.
      - alert: TrueupFeedBehind
        expr: trueup_feed_behind_seconds{source="folder"} > 900 or trueup_feed_behind_seconds > 7200
        labels: {severity: ticket}
        annotations:
          summary: A file cannot be sent, or Data Miner cannot be read. The feed's log says which.
      - alert: TrueupLivePricesStale
        expr: trueup_feed_stale_seconds{source="rt_unverified_fivemin_lmps"} > 1800
        labels: {severity: ticket}
        annotations:
          summary: No five-minute price has come for half an hour.
      - alert: TrueupFeedCloseWaiting
        expr: trueup_feed_close_wait_seconds > 1800
        labels: {severity: page}
        annotations:
          summary: A feed has held a close back for half an hour. Its log says for what.
      - alert: TrueupFeedRowsNeedAttention
        expr: increase(trueup_feed_rows_total{outcome=~"conflict|outranked"}[1h]) > 0
        labels: {severity: ticket}
        annotations:
          summary: A changed value is in conflict, or was not used. The feed's log names the rows.
