# A deployment is known by its targets' cluster, namespace and job, of which any may be missing.
groups:
  - name: streaming-matcher
    rules:
      - alert: MatcherNoInstanceReady
        # `up` knows of one that has never answered, if it has the job that deploy/ gives it.
        expr: |
          group by (cluster, namespace, job) (last_over_time(matcher_ready[1d]) or up{job="streaming-matcher"})
          unless on (cluster, namespace, job) matcher_ready == 1
          or absent(last_over_time(matcher_ready[1d]) or up{job="streaming-matcher"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No instance is ready, so players may not be matched.
          action: >-
            Read an instance's log. It names a broker that it cannot reach, a missing ACL or an
            unsafe topic. Requests are safe in Kafka meanwhile. If you have removed or relabelled
            this deployment, silence this for a day.

      - alert: MatcherInstanceNotReady
        expr: matcher_ready == 0 and on (cluster, namespace, job) matcher_ready == 1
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
            docs/troubleshooting.md says what to do. It goes on by itself once the cause is gone.

      - alert: MatcherRestarting
        expr: |
          changes(process_start_time_seconds[15m]) > 2
          and on (cluster, namespace, job, instance) last_over_time(matcher_ready[15m])
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} restarts again and again."
          action: >-
            Read the end of the log of its last run. If that names no error, it was killed: look at
            its memory limit and max_memory, and at its liveness probe.

      - alert: MatcherReloadFailed
        expr: matcher_reload_failing > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} could not reload, and runs with its earlier settings."
          action: >-
            Its live page and its log give the error. Mend the file and reload, before a restart
            meets the same error.

      - alert: MatcherPoolFailing
        # increase() misses a bug before the first scrape of a new pool, or of a new process.
        expr: |
          sum by (cluster, namespace, job, pool) (
            increase(matcher_pool_failures_total[15m]) > 0
            or matcher_pool_failures_total > 0 unless last_over_time(matcher_pool_failures_total[1h] offset 15m)
            or matcher_pool_failures_total > 0
              and on (cluster, namespace, job, instance) time() - process_start_time_seconds < 15 * 60
          )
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
            Its log line with "is stopped" names the case. Follow "A partition is stopped" in
            docs/troubleshooting.md. A restart alone does not help.

      - alert: MatcherLagGrowing
        expr: |
          max by (cluster, namespace, job, partition) (matcher_lag_records) > 1000
          and max by (cluster, namespace, job, partition) (deriv(matcher_lag_records[5m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Partition {{ $labels.partition }} is falling behind.
          action: >-
            If the instance's core is full, add instances, up to one a partition. If one pool fills
            it, split the pool. If matcher_commit_seconds is high, look at the brokers.

      - alert: MatcherPoolStuck
        # A wait within max_wait is meant. Resends and cancels are no sign that the pool works.
        expr: |
          max by (cluster, namespace, job, pool) (
            matcher_longest_waiting_seconds > 5 * 60
            unless matcher_longest_waiting_seconds <= matcher_max_wait_seconds
          )
          unless on (cluster, namespace, job, pool) rate(matcher_endings_total{ending=~"match|cleared"}[5m]) > 0
          unless on (cluster, namespace, job, pool) matcher_pool_state{state="paused"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Pool {{ $labels.pool }} has matched and cleared nobody for 10 minutes, while a player waits.
          action: >-
            The live page says what keeps its players apart. If they are just too few, give the pool
            a penalty or a max_wait. If it has drained, remove it.

      - alert: MatcherPoolStillPaused
        expr: max by (cluster, namespace, job, pool) (matcher_pool_state{state="paused"}) == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Pool {{ $labels.pool }} has been paused for half an hour.
          action: Take `paused` out of its settings and reload every instance, or silence this.

      - alert: MatcherWaitsNearMaxWait
        # The percentile is a guess within its bucket, so the longest wait must bear it out.
        expr: |
          histogram_quantile(0.95, sum by (cluster, namespace, job, pool, le) (rate(matcher_wait_seconds_bucket[5m])))
          > 0.8 * max by (cluster, namespace, job, pool) (matcher_max_wait_seconds)
          unless on (cluster, namespace, job, pool) matcher_longest_wait_seconds <= 0.8 * matcher_max_wait_seconds
          unless on (cluster, namespace, job, pool) max_over_time(matcher_pool_state{state="paused"}[5m]) == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: In pool {{ $labels.pool }}, one wait in twenty is near max_wait, or over it through resends.
          action: >-
            Rule out lag and wrong client clocks. Then lower seconds_per_unit or the penalty, or
            raise max_distance. `evaluate --html` on a trace shows what each would do.

      - alert: MatcherHighShareCleared
        # By side where there are sides, since one may be sent away while the other hides that.
        expr: |
          (
            sum by (cluster, namespace, job, pool, side) (rate(matcher_side_endings_total{ending="cleared"}[15m]))
            / sum by (cluster, namespace, job, pool, side) (rate(matcher_side_endings_total{ending=~"match|cleared|cancelled"}[15m]))
            > 0.2
            or on (cluster, namespace, job, pool)
            sum by (cluster, namespace, job, pool) (rate(matcher_endings_total{ending="cleared"}[15m]))
            / sum by (cluster, namespace, job, pool) (rate(matcher_endings_total{ending=~"match|cleared|cancelled"}[15m]))
            > 0.2
          )
          unless on (cluster, namespace, job, pool) max_over_time(matcher_pool_state{state="paused"}[15m]) == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: >-
            Pool {{ $labels.pool }} clears over a fifth of its players'
            requests{{ with $labels.side }} of the side {{ . }}{{ end }}.
          action: >-
            The live page says what keeps its players apart. Check that its traffic has not dropped,
            and that no side is closed. If the pool is just thin, merge it with another, or raise its
            penalty, max_wait or max_distance. In a group, see whether its share matched elsewhere is
            high: then the other pools take its players.

      - alert: MatcherHighShareRejected
        # A pool's share; a pool that gets a few bad records and nothing else; and the share of all
        # records that are for no known pool. A drain is meant to reject with pool_closed.
        expr: |
          sum by (cluster, namespace, job, pool) (rate(matcher_pool_rejected_total{reason!="pool_closed"}[5m]))
          / sum by (cluster, namespace, job, pool) (rate(matcher_pool_rejected_total[5m]) or rate(matcher_requests_total[5m]))
          > 0.05
          or
          sum by (cluster, namespace, job, pool) (increase(matcher_pool_rejected_total{reason!="pool_closed"}[1h])) > 2.5
          unless on (cluster, namespace, job, pool) (
            rate(matcher_requests_total[1h]) or rate(matcher_pool_rejected_total{reason="pool_closed"}[1h])
          ) > 0
          or
          sum by (cluster, namespace, job) (rate(matcher_rejected_total[5m]) or -rate(matcher_pool_rejected_total[5m]))
          / sum by (cluster, namespace, job) (rate(matcher_rejected_total[5m]) or rate(matcher_requests_total[5m]))
          > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            Over one record in twenty
            {{ with $labels.pool }}for pool {{ . }} is rejected{{ else }}is rejected, and for no known pool{{ end }}.
          action: >-
            The live page gives the reason and the last message, and each `rejected` event the
            record's offset. Look for a new release of a producer, a pool missing from the
            configuration, a pool that is full, as in a long pause, or game servers whose backfills
            lack `after`.

      - alert: MatcherBadTimestamps
        expr: |
          sum by (cluster, namespace, job, kind) (rate(matcher_bad_timestamps_total[15m]))
          / ignoring (kind) group_left sum by (cluster, namespace, job) (rate(matcher_requests_total[15m])) > 0.05
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Over one request in twenty has a timestamp that is {{ $labels.kind }}.
          action: >-
            Log lines with "bad timestamp" name a request. Check the clock, time zone and unit of
            its producer, and the clock of the instance. Or leave `timestamp` out.

      - alert: MatcherRepeatedRestores
        expr: |
          sum by (cluster, namespace, job) (increase(matcher_restores_total[15m]))
          / count by (cluster, namespace, job) (
            count by (cluster, namespace, job, partition) (last_over_time(matcher_lag_records[15m]))
          ) > 5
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
          sum by (cluster, namespace, job) (
            matcher_lost_offsets_total
            unless matcher_lost_offsets_total == last_over_time(matcher_lost_offsets_total[1h] offset 1h)
          ) > 0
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
        expr: |
          count by (cluster, namespace, job) (last_over_time(matcher_gateway_ready[1d]))
          unless on (cluster, namespace, job) matcher_gateway_ready == 1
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
          and on (cluster, namespace, job) matcher_gateway_ready == 1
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
          sum by (cluster, namespace, job) (rate(matcher_gateway_responses_total{status=~"5.."}[5m]))
          / sum by (cluster, namespace, job) (rate(matcher_gateway_responses_total[5m])) > 0.05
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
          matcher_gateway_forgotten_requests_total > 0
          unless matcher_gateway_forgotten_requests_total
            == last_over_time(matcher_gateway_forgotten_requests_total[1h] offset 15m)
        labels: { severity: warning }
        annotations:
          summary: Gateway {{ $labels.instance }} forgets outcomes early, and answers 410 for them.
          action: >-
            Raise max_memory in [gateway], together with the container's limit, or shorten the
            busiest pool's dedupe_window. More gateways do not help, as each remembers every request.
