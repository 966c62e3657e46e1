groups:
  - name: streaming-matcher
    rules:
      - alert: MatcherNoInstanceReady
        expr: absent(matcher_ready == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No instance is ready, so players may not be matched.
          action: >-
            Read an instance's log. It names a broker that it cannot reach, a missing ACL or an
            unsafe topic. Requests are safe in Kafka meanwhile.

      - alert: MatcherInstanceNotReady
        expr: matcher_ready == 0 and on () matcher_ready == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is not ready, so some pools may not be matched."
          action: >-
            Its /readyz and its log lines with "stalled" name the cause. If they name none, it is
            still restoring, and its log says which partitions are done.

      - alert: MatcherStalled
        expr: matcher_stalled > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is stalled, with the cause {{ $labels.cause }}."
          action: >-
            Its /readyz and its log lines with "stalled" say more, and "When it stalls" in
            docs/operations.md says what to do. It goes on by itself once the cause is gone.

      - alert: MatcherRestarting
        expr: |
          changes(process_start_time_seconds[15m]) > 2
          and on (instance) last_over_time(matcher_ready[15m])
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} restarts again and again."
          action: >-
            Read the end of the log of its last run. If that names no error, it was killed: look at
            its memory limit and max_memory, and at its liveness probe.

      - alert: MatcherPoolFailing
        expr: sum by (pool) (increase(matcher_pool_failures_total[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Pool {{ $labels.pool }} has met a bug, and has started afresh.
          action: >-
            Please send us the traceback from the log. If it goes on, reload the pool with another
            policy. Requests that were cancelled for it have the reason internal_error.

      - alert: MatcherMemoryNearlyFull
        expr: matcher_pool_memory_bytes / matcher_max_memory_bytes > 0.75
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The pools of {{ $labels.instance }} hold over three quarters of max_memory.
          action: >-
            The largest will soon reject requests as pool_full. Look for a long queue, large `data`
            or a long dedupe_window. Or raise max_memory, together with the container's limit.

      - alert: MatcherPartitionStopped
        expr: matcher_stopped_partitions > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has stopped a partition, and waits for your verdict."
          action: >-
            Its log line with "is stopped" names the case. Follow "A transaction that stays open" in
            docs/operations.md. A restart alone does not help.

      - alert: MatcherLagGrowing
        expr: |
          max by (partition) (matcher_lag_records) > 1000
          and max by (partition) (deriv(matcher_lag_records[5m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Partition {{ $labels.partition }} is falling behind.
          action: >-
            If the instance's core is full, add instances, up to one a partition. If one pool fills
            it, split the pool. If matcher_commit_seconds is high, look at the brokers.

      - alert: MatcherWaitsNearMaxWait
        expr: |
          histogram_quantile(0.95, sum by (pool, le) (rate(matcher_wait_seconds_bucket[5m])))
          > 0.8 * max by (pool) (matcher_max_wait_seconds)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: In pool {{ $labels.pool }}, one request in twenty waits almost max_wait.
          action: >-
            Rule out lag and wrong client clocks. Then lower seconds_per_unit or the penalty, or
            raise max_distance. `evaluate --html` on a trace shows what each would do.

      - alert: MatcherHighShareCleared
        # Without backfills: a game in a quiet pool asks in vain again and again. Without those
        # matched elsewhere: they would hide what a starved pool does to the rest.
        expr: |
          sum by (pool) (
            rate(matcher_outcomes_total{outcome="cleared"}[15m]) - rate(matcher_backfill_outcomes_total[15m])
            or rate(matcher_outcomes_total{outcome="cleared"}[15m])
          ) / sum by (pool) (
            rate(matcher_outcomes_total[15m]) - rate(matcher_backfill_outcomes_total[15m])
            or rate(matcher_outcomes_total[15m])
            or -rate(matcher_matched_elsewhere_total[15m])
          ) > 0.2
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Pool {{ $labels.pool }} clears over a fifth of its players' requests.
          action: >-
            Check that its traffic has not dropped. If the pool is just thin, merge it with another,
            or raise its penalty, max_wait or max_distance. In a group, see whether its share matched
            elsewhere is high: then the other pools take its players.

      - alert: MatcherHighShareRejected
        expr: |
          sum(rate(matcher_rejected_total[5m]))
          / (sum(rate(matcher_rejected_total[5m])) + sum(rate(matcher_requests_total[5m]))) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Over one record in twenty is rejected.
          action: >-
            Each `rejected` event gives the cause and the record's offset. Look for a new release of
            a producer, a pool missing from the configuration, a full pool, or game servers whose
            backfills lack `after`.

      - alert: MatcherBadTimestamps
        expr: |
          sum by (kind) (rate(matcher_bad_timestamps_total[15m]))
          / on () group_left sum(rate(matcher_requests_total[15m])) > 0.05
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Over one request in twenty has a timestamp that is {{ $labels.kind }}.
          action: >-
            Log lines with "bad timestamp" name a request. Check the clock, time zone and unit of
            its producer, and the clock of the instance. Or leave `timestamp` out.

      - alert: MatcherRepeatedRestores
        expr: |
          sum(increase(matcher_restores_total[15m]))
          / count(count by (partition) (last_over_time(matcher_lag_records[15m]))) > 5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Partitions are restored again and again, and matching pauses each time.
          action: >-
            Log lines with "starts over" give the cause. Look for instances that restart or are
            short of CPU, and for brokers that fail. A longer session_timeout rides out pauses.

      - alert: MatcherLostOffsets
        # Not increase(): the loss is usually found at a start, before the first scrape.
        expr: |
          sum(matcher_lost_offsets_total
              unless matcher_lost_offsets_total == matcher_lost_offsets_total offset 1h) > 0
        labels: { severity: critical }
        annotations:
          summary: Retention deleted requests before they were read. They will have no outcome.
          action: >-
            Have clients resend what is still unanswered, and make the retention of the requests and
            forward topics longer than any outage.

  - name: streaming-matcher-gateway
    rules:
      - alert: MatcherNoGatewayReady
        # Not absent(), which would fire where there never was a gateway.
        expr: count(last_over_time(matcher_gateway_ready[1d])) unless count(matcher_gateway_ready == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No gateway is ready, so backends cannot send requests.
          action: >-
            A gateway's /readyz or its log names the cause. If you have removed the gateways for
            good, silence this for a day, after which it ends.

      - alert: MatcherGatewayNotReady
        expr: |
          (matcher_gateway_ready == 0 or up == 0 and last_over_time(matcher_gateway_ready[1d]))
          and on () matcher_gateway_ready == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Gateway {{ $labels.instance }} is down or not ready, and the others take its calls.
          action: >-
            Its /readyz or its log names the cause. If it is still reading earlier events, give it
            more CPU, or shorten the longest dedupe_window.

      - alert: MatcherGatewayRestarting
        expr: changes(process_start_time_seconds[15m]) > 2 and last_over_time(matcher_gateway_ready[15m])
        labels: { severity: warning }
        annotations:
          summary: Gateway {{ $labels.instance }} restarts again and again.
          action: >-
            Read the end of the log of its last run. If that names no error, it was killed: see that
            its memory limit fits max_memory and max_held.

      - alert: MatcherGatewayCallsFailing
        expr: |
          sum(rate(matcher_gateway_responses_total{status=~"5.."}[5m]))
          / sum(rate(matcher_gateway_responses_total[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Over one call in twenty to the gateways fails with a 5xx.
          action: >-
            matcher_gateway_errors_total has the cause. For kafka_unavailable, read a gateway's log.
            For no_answer, the service is down or behind, or the gateway is. For too_many_held, add
            gateways. For internal_error, please send us the traceback from the log.

      - alert: MatcherGatewayNearMaxHeld
        expr: sum without (kind) (matcher_gateway_held) / matcher_gateway_max_held > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Gateway {{ $labels.instance }} holds over four fifths of the calls that it may.
          action: >-
            Add gateways, or raise max_held together with the container's limit. If
            matcher_gateway_max_held is below the setting, raise `ulimit -n`.

      - alert: MatcherGatewayForgettingEarly
        # Not increase(): it may forget while it catches up, before the first scrape.
        expr: |
          matcher_gateway_forgotten_requests_total > 0 unless
          matcher_gateway_forgotten_requests_total == matcher_gateway_forgotten_requests_total offset 15m
        labels: { severity: warning }
        annotations:
          summary: Gateway {{ $labels.instance }} forgets outcomes early, and answers 410 for them.
          action: >-
            Raise max_memory in [gateway], together with the container's limit, or shorten the
            busiest pool's dedupe_window. More gateways do not help, as each remembers every request.
