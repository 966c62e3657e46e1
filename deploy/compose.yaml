# docker compose -f deploy/compose.yaml up --build, then open http://127.0.0.1:3000
name: streaming-matcher

x-matcher: &matcher
  build: { context: .., dockerfile: deploy/Dockerfile }
  # A folder, since a mounted file stays the old one when an editor replaces it. It has no tokens.
  volumes: ["./config:/etc/matcher:ro"]
  read_only: true
  tmpfs: [/tmp]
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    kafka: { condition: service_healthy }

services:
  kafka:
    image: apache/kafka:4.2.2
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:29092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:29092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:29092"]
      interval: 10s
      timeout: 15s
      start_period: 60s

  matcher-1:
    <<: *matcher
    environment: { STREAMING_MATCHER_KAFKA__INSTANCE_ID: matcher-1 }
    ports: ["127.0.0.1:9464:9464"]

  matcher-2:
    <<: *matcher
    environment: { STREAMING_MATCHER_KAFKA__INSTANCE_ID: matcher-2 }
    ports: ["127.0.0.1:9465:9464"]

  # openssl rand -hex 32 > deploy/gateway-tokens, and then add --profile gateway before `up`.
  matcher-gateway:
    <<: *matcher
    profiles: [gateway]
    command: [gateway, --config, /etc/matcher/matcher.toml]
    environment: { STREAMING_MATCHER_GATEWAY__TOKEN_FILE: /run/secrets/gateway-tokens }
    secrets: [gateway-tokens]
    ports: ["127.0.0.1:9466:9464"]

  traffic:
    <<: *matcher
    entrypoint: [python, -m, streaming_matcher.local.traffic]
    command: [/etc/matcher/matcher.toml]
    init: true
    healthcheck: { disable: true } # it serves nothing, and ends if Kafka fails

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro"]
    healthcheck:
      # -Y off: Docker can hand every container an http_proxy.
      test: [CMD, wget, -q, -Y, "off", --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 5s

  grafana:
    image: grafana/grafana:11.5.2
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/dashboards/dashboard.json
      NO_PROXY: prometheus
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/prometheus.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/matcher.yaml:ro
      - ./grafana:/etc/dashboards:ro
    depends_on:
      prometheus: { condition: service_healthy }
    healthcheck:
      test: [CMD, wget, -q, -Y, "off", --spider, "http://127.0.0.1:3000/api/health"]
      interval: 5s
      start_period: 30s

volumes:
  kafka:

secrets:
  gateway-tokens: { file: ./gateway-tokens }
