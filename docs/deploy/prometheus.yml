# Scrapes three nodes that serve their API with a token. See docs/monitoring.md.
global:
  scrape_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: healnode
    authorization:
      credentials_file: api.token
    static_configs:
      - targets: ["db-1:7421", "db-2:7421", "db-3:7421"]
