global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: streaming-matcher
    static_configs:
      - targets: ["matcher-1:9464", "matcher-2:9464"]

  - job_name: streaming-matcher-gateway
    # By DNS, so that a stack without a gateway has no target that is down.
    dns_sd_configs:
      - { names: [matcher-gateway], type: A, port: 9464 }
