# promtool test rules alerts.test.yml. Each case has a time or a pool at which its alert is silent.
rule_files: [alerts.yml]

tests:
  - name: MatcherNoInstanceReady
    interval: 1m
    input_series:
      - { series: 'matcher_ready{instance="a"}', values: "0x20" }
      - { series: 'matcher_ready{instance="b"}', values: "1x10 stale" }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS)
        eval_time: 10m
        exp_samples: [{ labels: '{alertname="MatcherInstanceNotReady", instance="a"}', value: 1 }]
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 13m
        exp_samples: [{ labels: '{alertname="MatcherNoInstanceReady"}', value: 1 }]

  - name: MatcherNoInstanceReady, beside other deployments
    interval: 1m
    input_series:
      - { series: 'matcher_ready{namespace="staging", job="streaming-matcher", instance="a"}', values: "1x20" }
      - { series: 'matcher_ready{namespace="production", job="streaming-matcher", instance="a"}', values: "1x4 stale" }
      - { series: 'matcher_ready{cluster="far", namespace="staging", job="streaming-matcher", instance="a"}', values: "0x20" }
      - { series: 'matcher_ready{namespace="staging", job="own", instance="a"}', values: "1x4 stale" }
      - { series: 'up{namespace="never-up", job="streaming-matcher", instance="a"}', values: "0x20" }
      - { series: 'up{namespace="staging", job="not-ours", instance="a"}', values: "0x20" }
    promql_expr_test:
      - expr: count by (alertname, cluster, namespace, job) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="MatcherNoInstanceReady", namespace="production", job="streaming-matcher"}', value: 1 }
          - { labels: '{alertname="MatcherNoInstanceReady", cluster="far", namespace="staging", job="streaming-matcher"}', value: 1 }
          - { labels: '{alertname="MatcherNoInstanceReady", namespace="staging", job="own"}', value: 1 }
          - { labels: '{alertname="MatcherNoInstanceReady", namespace="never-up", job="streaming-matcher"}', value: 1 }

  - name: MatcherNoInstanceReady, with no target at all
    interval: 1m
    input_series:
      - { series: 'up{job="not-ours"}', values: "1x5" }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 0m, exp_samples: [] }
      - expr: count by (alertname, job) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples:
          - { labels: '{alertname="MatcherNoInstanceReady"}', value: 1 }

  - name: MatcherInstanceNotReady
    interval: 1m
    input_series:
      - { series: 'matcher_ready{instance="stuck"}', values: "0x20" }
      - { series: 'matcher_ready{instance="restoring"}', values: "1x7 0x12" }
      - { series: 'matcher_ready{instance="well"}', values: "1x20" }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: [{ labels: '{alertname="MatcherInstanceNotReady", instance="stuck"}', value: 1 }]

  - name: MatcherStalled
    interval: 30s
    input_series:
      - { series: matcher_ready, values: "1x20" }
      - { series: 'matcher_stalled{cause="open_transaction"}', values: "0x4 1x15" }
      - { series: 'matcher_stalled{cause="group"}', values: "0x8 1 0x10" }
    promql_expr_test:
      - expr: count by (alertname, cause) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: [{ labels: '{alertname="MatcherStalled", cause="open_transaction"}', value: 1 }]

  - name: MatcherRestarting
    interval: 1m
    input_series:
      - { series: 'matcher_ready{instance="crashing"}', values: "1 1 stale 1 1 stale 1 1 stale 1 1" }
      - series: 'process_start_time_seconds{instance="crashing"}'
        values: "0 0 stale 170 170 stale 350 350 stale 530 530"
      - { series: 'matcher_ready{instance="updated"}', values: "1x10" }
      - { series: 'process_start_time_seconds{instance="updated"}', values: "0x4 290x5" }
      - { series: 'process_start_time_seconds{instance="not-ours"}', values: "0+60x10" }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: [{ labels: '{alertname="MatcherRestarting", instance="crashing"}', value: 1 }]

  - name: MatcherReloadFailed
    interval: 1m
    input_series:
      - { series: 'matcher_ready', values: "1x10" }
      - { series: 'matcher_reload_failing{instance="failing"}', values: "0 0 1x8" }
      - { series: 'matcher_reload_failing{instance="mended"}', values: "0 1 1 0x7" }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - { labels: '{alertname="MatcherReloadFailed", instance="failing"}', value: 1 }

  - name: MatcherPoolFailing
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x30" }
      - { series: 'matcher_pool_failures_total{pool="buggy"}', values: "0x4 1x25" }
      - { series: 'matcher_pool_failures_total{pool="well"}', values: "0x30" }
    promql_expr_test:
      - expr: count by (alertname, pool) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: [{ labels: '{alertname="MatcherPoolFailing", pool="buggy"}', value: 1 }]
      - { expr: ALERTS, eval_time: 25m, exp_samples: [] }

  - name: MatcherPoolFailing, before the first scrape
    interval: 1m
    input_series:
      - { series: 'matcher_ready', values: "1x40" }
      - { series: 'matcher_pool_failures_total{pool="added"}', values: "_x30 1x10" }
      - { series: 'matcher_pool_failures_total{pool="at-each-start", instance="a"}', values: "1x40" }
      - { series: 'process_start_time_seconds{instance="a"}', values: "0x29 1790x10" }
      - { series: 'matcher_pool_failures_total{pool="long-ago"}', values: "1x16 stale _x3 1x19" }
    promql_expr_test:
      - expr: count by (alertname, pool) (ALERTS{alertstate="firing"})
        eval_time: 33m
        exp_samples:
          - { labels: '{alertname="MatcherPoolFailing", pool="added"}', value: 1 }
          - { labels: '{alertname="MatcherPoolFailing", pool="at-each-start"}', value: 1 }

  - name: MatcherMemoryNearlyFull
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x10" }
      - { series: 'matcher_pool_memory_bytes{instance="full"}', values: "80x10" }
      - { series: 'matcher_max_memory_bytes{instance="full"}', values: "100x10" }
      - { series: 'matcher_pool_memory_bytes{instance="roomy"}', values: "80x10" }
      - { series: 'matcher_max_memory_bytes{instance="roomy"}', values: "200x10" }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: [{ labels: '{alertname="MatcherMemoryNearlyFull", instance="full"}', value: 1 }]

  - name: MatcherPartitionStopped
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x10" }
      - { series: 'matcher_stopped_partitions{instance="a"}', values: "0x10" }
      - { series: 'matcher_stopped_partitions{instance="b"}', values: "0x4 1x5" }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: [{ labels: '{alertname="MatcherPartitionStopped", instance="b"}', value: 1 }]

  - name: MatcherLagGrowing
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x30" }
      - { series: 'matcher_lag_records{partition="0"}', values: "0+2000x20" }
      - { series: 'matcher_lag_records{partition="1"}', values: "90000-2000x20" }
      - { series: 'matcher_lag_records{partition="2"}', values: "0+5x20" }
    promql_expr_test:
      - expr: count by (alertname, partition) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: [{ labels: '{alertname="MatcherLagGrowing", partition="0"}', value: 1 }]

  - name: MatcherPoolStuck
    interval: 1m
    input_series:
      - { series: 'matcher_ready', values: "1x20" }
      - { series: 'matcher_longest_waiting_seconds{pool="stuck"}', values: "0+60x20" }
      - { series: 'matcher_endings_total{pool="stuck", ending="match"}', values: "7x20" }
      - { series: 'matcher_longest_waiting_seconds{pool="resending"}', values: "0+60x20" }
      - { series: 'matcher_max_wait_seconds{pool="resending"}', values: "60x20" }
      - { series: 'matcher_endings_total{pool="resending", ending="replaced"}', values: "0+15x20" }
      - { series: 'matcher_longest_waiting_seconds{pool="moving"}', values: "0+60x20" }
      - { series: 'matcher_endings_total{pool="moving", ending="match"}', values: "0+2x20" }
      - { series: 'matcher_longest_waiting_seconds{pool="patient"}', values: "0+60x20" }
      - { series: 'matcher_max_wait_seconds{pool="patient"}', values: "3600x20" }
      - { series: 'matcher_longest_waiting_seconds{pool="paused"}', values: "0+60x20" }
      - { series: 'matcher_pool_state{pool="paused", state="paused"}', values: "1x20" }
      - { series: 'matcher_longest_waiting_seconds{pool="empty"}', values: "0x20" }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 9m, exp_samples: [] }
      - expr: count by (alertname, pool) (ALERTS{alertstate="firing"})
        eval_time: 12m
        exp_samples:
          - { labels: '{alertname="MatcherPoolStuck", pool="stuck"}', value: 1 }
          - { labels: '{alertname="MatcherPoolStuck", pool="resending"}', value: 1 }

  - name: MatcherPoolStillPaused
    interval: 1m
    input_series:
      - { series: 'matcher_ready', values: "1x40" }
      - { series: 'matcher_pool_state{pool="forgotten", state="paused"}', values: "1x40" }
      - { series: 'matcher_pool_state{pool="resumed", state="paused"}', values: "1x25 0x14" }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 29m, exp_samples: [] }
      - expr: count by (alertname, pool) (ALERTS{alertstate="firing"})
        eval_time: 31m
        exp_samples:
          - { labels: '{alertname="MatcherPoolStillPaused", pool="forgotten"}', value: 1 }

  - name: MatcherWaitsNearMaxWait
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x30" }
      - { series: 'matcher_max_wait_seconds{pool="slow", instance="a"}', values: "60x20" }
      - { series: 'matcher_max_wait_seconds{pool="slow", instance="b"}', values: "60x20" }
      - { series: 'matcher_wait_seconds_bucket{pool="slow", le="45"}', values: "0+80x20" }
      - { series: 'matcher_wait_seconds_bucket{pool="slow", le="60"}', values: "0+100x20" }
      - { series: 'matcher_wait_seconds_bucket{pool="slow", le="+Inf"}', values: "0+100x20" }
      - { series: 'matcher_max_wait_seconds{pool="fast"}', values: "60x20" }
      - { series: 'matcher_wait_seconds_bucket{pool="fast", le="45"}', values: "0+99x20" }
      - { series: 'matcher_wait_seconds_bucket{pool="fast", le="+Inf"}', values: "0+100x20" }
      - { series: 'matcher_max_wait_seconds{pool="low-in-its-bucket"}', values: "60x20" }
      - { series: 'matcher_longest_wait_seconds{pool="low-in-its-bucket"}', values: "46x20" }
      - { series: 'matcher_wait_seconds_bucket{pool="low-in-its-bucket", le="45"}', values: "0x20" }
      - { series: 'matcher_wait_seconds_bucket{pool="low-in-its-bucket", le="60"}', values: "0+100x20" }
      - { series: 'matcher_wait_seconds_bucket{pool="low-in-its-bucket", le="+Inf"}', values: "0+100x20" }
      - { series: 'matcher_max_wait_seconds{pool="paused"}', values: "60x20" }
      - { series: 'matcher_pool_state{pool="paused", state="paused"}', values: "1x20" }
      - { series: 'matcher_wait_seconds_bucket{pool="paused", le="60"}', values: "0x20" }
      - { series: 'matcher_wait_seconds_bucket{pool="paused", le="+Inf"}', values: "0+100x20" }
    promql_expr_test:
      - expr: count by (alertname, pool) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: [{ labels: '{alertname="MatcherWaitsNearMaxWait", pool="slow"}', value: 1 }]

  - name: MatcherHighShareCleared
    interval: 1m
    input_series:
      - { series: 'matcher_ready', values: "1x40" }
      - { series: 'matcher_endings_total{pool="thin", ending="cleared"}', values: "0+30x40" }
      - { series: 'matcher_endings_total{pool="thin", ending="match"}', values: "0+70x40" }
      - { series: 'matcher_endings_total{pool="busy", ending="cleared"}', values: "0+30x40" }
      - { series: 'matcher_endings_total{pool="busy", ending="match"}', values: "0+900x40" }
      - { series: 'matcher_endings_total{pool="starved", ending="cleared"}', values: "0+30x40" }
      - { series: 'matcher_endings_total{pool="starved", ending="cancelled"}', values: "0+10x40" }
      - { series: 'matcher_endings_total{pool="starved", ending="matched_elsewhere"}', values: "0+890x40" }
      - { series: 'matcher_endings_total{pool="fed", ending="cleared"}', values: "0+30x40" }
      - { series: 'matcher_endings_total{pool="fed", ending="match"}', values: "0+200x40" }
      - { series: 'matcher_endings_total{pool="fed", ending="matched_elsewhere"}', values: "0+890x40" }
      - { series: 'matcher_endings_total{pool="was-paused", ending="cleared"}', values: "0+100x19 1900x20" }
      - { series: 'matcher_endings_total{pool="was-paused", ending="match"}', values: "0x19 100+100x20" }
      - { series: 'matcher_pool_state{pool="was-paused", state="paused"}', values: "1x19 0x20" }
    promql_expr_test:
      - expr: count by (alertname, pool) (ALERTS{alertstate="firing"})
        eval_time: 22m
        exp_samples:
          - { labels: '{alertname="MatcherHighShareCleared", pool="thin"}', value: 1 }
          - { labels: '{alertname="MatcherHighShareCleared", pool="starved"}', value: 1 }

  - name: MatcherHighShareCleared, under resends and by side
    interval: 1m
    input_series:
      - { series: 'matcher_ready', values: "1x40" }
      - { series: 'matcher_endings_total{pool="resending", ending="cleared"}', values: "0+30x40" }
      - { series: 'matcher_endings_total{pool="resending", ending="match"}', values: "0+70x40" }
      - { series: 'matcher_endings_total{pool="resending", ending="replaced"}', values: "0+900x40" }
      # Drivers out of range resend, and every rider is sent away.
      - { series: 'matcher_endings_total{pool="rides", ending="cleared"}', values: "0+10x40" }
      - { series: 'matcher_endings_total{pool="rides", ending="replaced"}', values: "0+170x40" }
      - { series: 'matcher_side_endings_total{pool="rides", side="rider", ending="cleared"}', values: "0+10x40" }
      - { series: 'matcher_side_endings_total{pool="rides", side="driver", ending="replaced"}', values: "0+170x40" }
      - { series: 'matcher_endings_total{pool="hidden", ending="cleared"}', values: "0+10x40" }
      - { series: 'matcher_endings_total{pool="hidden", ending="cancelled"}', values: "0+170x40" }
      - { series: 'matcher_side_endings_total{pool="hidden", side="rider", ending="cleared"}', values: "0+10x40" }
      - { series: 'matcher_side_endings_total{pool="hidden", side="driver", ending="cleared"}', values: "0+0x40" }
      - { series: 'matcher_side_endings_total{pool="hidden", side="driver", ending="cancelled"}', values: "0+170x40" }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 10m, exp_samples: [] }
      - expr: count by (alertname, pool, side) (ALERTS{alertstate="firing"})
        eval_time: 22m
        exp_samples:
          - { labels: '{alertname="MatcherHighShareCleared", pool="resending"}', value: 1 }
          - { labels: '{alertname="MatcherHighShareCleared", pool="rides", side="rider"}', value: 1 }
          - { labels: '{alertname="MatcherHighShareCleared", pool="hidden", side="rider"}', value: 1 }

  - name: MatcherHighShareRejected
    interval: 1m
    input_series:
      - { series: 'matcher_ready', values: "1x40" }
      - { series: 'matcher_requests_total{pool="busy"}', values: "0+1000x40" }
      - { series: 'matcher_pool_rejected_total{pool="busy", reason="malformed"}', values: "0+10x40" }
      - { series: 'matcher_requests_total{pool="small"}', values: "0+5x40" }
      - { series: 'matcher_pool_rejected_total{pool="small", reason="bad_location"}', values: "0+1x40" }
      - { series: 'matcher_requests_total{pool="only-bad"}', values: "0x40" }
      - { series: 'matcher_pool_rejected_total{pool="only-bad", reason="too_large"}', values: "0x7 1x7 2x7 3x16" }
      - { series: 'matcher_requests_total{pool="one-mistake"}', values: "0x40" }
      - { series: 'matcher_pool_rejected_total{pool="one-mistake", reason="too_large"}', values: "0x24 1x15" }
      - { series: 'matcher_requests_total{pool="draining"}', values: "0x40" }
      - { series: 'matcher_pool_rejected_total{pool="draining", reason="pool_closed"}', values: "0+500x40" }
      - { series: 'matcher_pool_rejected_total{pool="draining", reason="malformed"}', values: "0+5x40" }
      - { series: 'matcher_rejected_total{reason="malformed"}', values: "0+15x40" }
      - { series: 'matcher_rejected_total{reason="bad_location"}', values: "0+1x40" }
      - { series: 'matcher_rejected_total{reason="pool_closed"}', values: "0+500x40" }
      - { series: 'matcher_rejected_total{reason="unknown_pool"}', values: "0x30 200+200x9" }
    promql_expr_test:
      - expr: count by (alertname, pool) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="MatcherHighShareRejected", pool="small"}', value: 1 }
          - { labels: '{alertname="MatcherHighShareRejected", pool="only-bad"}', value: 1 }
      - expr: count by (alertname, pool) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="MatcherHighShareRejected", pool="small"}', value: 1 }
          - { labels: '{alertname="MatcherHighShareRejected", pool="only-bad"}', value: 1 }
          - { labels: '{alertname="MatcherHighShareRejected"}', value: 1 }

  - name: MatcherBadTimestamps
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x30" }
      - { series: 'matcher_requests_total{pool="a"}', values: "0+100x30" }
      - { series: 'matcher_bad_timestamps_total{kind="behind"}', values: "0+20x30" }
      - { series: 'matcher_bad_timestamps_total{kind="ahead"}', values: "0+1x30" }
    promql_expr_test:
      - expr: count by (alertname, kind) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples: [{ labels: '{alertname="MatcherBadTimestamps", kind="behind"}', value: 1 }]

  - name: MatcherRepeatedRestores
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x40" }
      - { series: 'matcher_lag_records{partition="0"}', values: "0x40" }
      - { series: 'matcher_lag_records{partition="1"}', values: "0x40" }
      - { series: matcher_restores_total, values: "0 2 4x14 6+2x23" }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 15m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples: [{ labels: '{alertname="MatcherRepeatedRestores"}', value: 1 }]

  - name: MatcherLostOffsets
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x90" }
      - { series: matcher_lost_offsets_total, values: "7x90" }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1m
        exp_samples: [{ labels: '{alertname="MatcherLostOffsets"}', value: 1 }]
      - { expr: ALERTS, eval_time: 70m, exp_samples: [] }

  - name: MatcherNoGatewayReady
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x200" }
      - { series: 'up{instance="never-started"}', values: "0x200" }
      - { series: 'matcher_gateway_ready{instance="a"}', values: "_x10 1x9 0x9 stale" }
      - { series: 'matcher_gateway_ready{instance="b"}', values: "_x10 1x11 stale" }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 9m, exp_samples: [] }
      - { expr: ALERTS, eval_time: 19m, exp_samples: [] }
      - &no_gateway
        expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 28m
        exp_samples: [{ labels: '{alertname="MatcherNoGatewayReady"}', value: 1 }]
      - { <<: *no_gateway, eval_time: 3h }

  - name: MatcherNoGatewayReady, beside another deployment
    interval: 1m
    input_series:
      - { series: 'matcher_ready', values: "1x10" }
      - { series: 'matcher_gateway_ready{namespace="staging", instance="a"}', values: "1x10" }
      - { series: 'matcher_gateway_ready{namespace="production", instance="a"}', values: "1 0x9" }
    promql_expr_test:
      - expr: count by (alertname, namespace) (ALERTS{alertstate="firing"})
        eval_time: 8m
        exp_samples:
          - { labels: '{alertname="MatcherNoGatewayReady", namespace="production"}', value: 1 }

  - name: MatcherGatewayNotReady
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x20" }
      - { series: 'matcher_gateway_ready{instance="well"}', values: "1x20" }
      - { series: 'matcher_gateway_ready{instance="stuck"}', values: "0x20" }
      - { series: 'matcher_gateway_ready{instance="starting"}', values: "_x8 0x12" }
      - { series: 'matcher_gateway_ready{instance="down"}', values: "1 1 stale" }
      - { series: 'up{instance="down"}', values: "1 1 0x18" }
      - { series: 'matcher_gateway_ready{instance="replaced"}', values: "1 1 stale" }
      - { series: 'up{instance="replaced"}', values: "1 1 0 stale" }
      - { series: 'up{instance="not-a-gateway"}', values: "1 1 0x18" }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="MatcherGatewayNotReady", instance="stuck"}', value: 1 }
          - { labels: '{alertname="MatcherGatewayNotReady", instance="down"}', value: 1 }

  - name: MatcherGatewayRestarting
    interval: 1m
    input_series:
      - { series: 'matcher_gateway_ready{instance="gateway"}', values: "1x10" }
      - { series: 'process_start_time_seconds{instance="gateway"}', values: "0+60x10" }
      - { series: 'matcher_gateway_ready{instance="updated"}', values: "1x10" }
      - { series: 'process_start_time_seconds{instance="updated"}', values: "0x4 290x5" }
      - { series: 'matcher_ready{instance="service"}', values: "1x10" }
      - { series: 'process_start_time_seconds{instance="service"}', values: "0+60x10" }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="MatcherGatewayRestarting", instance="gateway"}', value: 1 }
          - { labels: '{alertname="MatcherRestarting", instance="service"}', value: 1 }

  - name: MatcherGatewayCallsFailing
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x30" }
      - { series: 'matcher_gateway_responses_total{status="202"}', values: "0+100x30" }
      - { series: 'matcher_gateway_responses_total{status="404"}', values: "0+50x30" }
      # One bad minute, as when a broker fails, and later a lasting fault.
      - { series: 'matcher_gateway_responses_total{status="503"}', values: "0 0 100x13 120+20x14" }
    promql_expr_test:
      - { expr: 'count_over_time(ALERTS{alertstate="firing"}[15m])', eval_time: 15m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples: [{ labels: '{alertname="MatcherGatewayCallsFailing"}', value: 1 }]

  - name: MatcherGatewayNearMaxHeld
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x10" }
      - { series: 'matcher_gateway_held{instance="full", kind="poll"}', values: "75x10" }
      - { series: 'matcher_gateway_held{instance="full", kind="stream"}', values: "10x10" }
      - { series: 'matcher_gateway_max_held{instance="full"}', values: "100x10" }
      - { series: 'matcher_gateway_held{instance="roomy", kind="poll"}', values: "85x10" }
      - { series: 'matcher_gateway_max_held{instance="roomy"}', values: "200x10" }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: [{ labels: '{alertname="MatcherGatewayNearMaxHeld", instance="full"}', value: 1 }]

  - name: MatcherGatewayForgettingEarly
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x50" }
      - { series: 'matcher_gateway_forgotten_requests_total{instance="at-its-start"}', values: "_x20 70x30" }
      - { series: 'matcher_gateway_forgotten_requests_total{instance="later"}', values: "0x19 70x30" }
      - { series: 'matcher_gateway_forgotten_requests_total{instance="restarted"}', values: "70x19 0x30" }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 22m
        exp_samples:
          - { labels: '{alertname="MatcherGatewayForgettingEarly", instance="at-its-start"}', value: 1 }
          - { labels: '{alertname="MatcherGatewayForgettingEarly", instance="later"}', value: 1 }
      - { expr: ALERTS, eval_time: 40m, exp_samples: [] }
