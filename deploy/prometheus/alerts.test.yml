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
    promql_expr_test:
      - expr: count by (alertname, pool) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: [{ labels: '{alertname="MatcherWaitsNearMaxWait", pool="slow"}', value: 1 }]

  - name: MatcherHighShareCleared
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x30" }
      - { series: 'matcher_outcomes_total{pool="thin", outcome="cleared"}', values: "0+30x30" }
      - { series: 'matcher_outcomes_total{pool="thin", outcome="match"}', values: "0+70x30" }
      - { series: 'matcher_outcomes_total{pool="busy", outcome="cleared"}', values: "0+30x30" }
      - { series: 'matcher_outcomes_total{pool="busy", outcome="match"}', values: "0+900x30" }
      - { series: 'matcher_outcomes_total{pool="asking", outcome="cleared"}', values: "0+60x30" }
      - { series: 'matcher_outcomes_total{pool="asking", outcome="match"}', values: "0+70x30" }
      - { series: 'matcher_backfill_outcomes_total{pool="asking", outcome="cleared"}', values: "0+55x30" }
      - { series: 'matcher_outcomes_total{pool="refilled", outcome="cleared"}', values: "0+30x30" }
      - { series: 'matcher_outcomes_total{pool="refilled", outcome="match"}', values: "0+140x30" }
      - { series: 'matcher_backfill_outcomes_total{pool="refilled", outcome="match"}', values: "0+70x30" }
      - { series: 'matcher_outcomes_total{pool="starved", outcome="cleared"}', values: "0+30x30" }
      - { series: 'matcher_outcomes_total{pool="starved", outcome="cancelled"}', values: "0+900x30" }
      - { series: 'matcher_matched_elsewhere_total{pool="starved", group="g"}', values: "0+890x30" }
      - { series: 'matcher_outcomes_total{pool="fed", outcome="cleared"}', values: "0+30x30" }
      - { series: 'matcher_outcomes_total{pool="fed", outcome="match"}', values: "0+200x30" }
      - { series: 'matcher_outcomes_total{pool="fed", outcome="cancelled"}', values: "0+900x30" }
      - { series: 'matcher_matched_elsewhere_total{pool="fed", group="g"}', values: "0+890x30" }
    promql_expr_test:
      - expr: count by (alertname, pool) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="MatcherHighShareCleared", pool="thin"}', value: 1 }
          - { labels: '{alertname="MatcherHighShareCleared", pool="refilled"}', value: 1 }
          - { labels: '{alertname="MatcherHighShareCleared", pool="starved"}', value: 1 }

  - name: MatcherHighShareRejected
    interval: 1m
    input_series:
      - { series: matcher_ready, values: "1x30" }
      - { series: 'matcher_requests_total{pool="a"}', values: "0+100x30" }
      - { series: 'matcher_rejected_total{reason="malformed"}', values: "0+1x10 30+20x19" }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 10m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: [{ labels: '{alertname="MatcherHighShareRejected"}', value: 1 }]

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
