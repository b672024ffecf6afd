# One gateway gives the metrics of a whole system. Outside Compose, change the target to its address.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: takt
    static_configs:
      - targets: ["gateway:9470"]
