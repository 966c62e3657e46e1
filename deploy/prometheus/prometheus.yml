global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: streaming-matcher
    static_configs:
      - targets: ["matcher-1:9464", "matcher-2:9464"]
