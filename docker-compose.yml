# `docker compose up` runs the DC motor example, a container to a node. docs/containers.md has the details.
#   dashboard   http://127.0.0.1:9470
#   Prometheus  http://127.0.0.1:9090
#   Grafana     http://127.0.0.1:3000, with `--profile grafana`
# Another system, by a path that starts with ./ or /: TAKT_SYSTEM=./path/to/system.yaml docker compose up

x-confined: &confined
  networks: [bus]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  read_only: true
  tmpfs: [/tmp]
  restart: on-failure:5
  logging: {driver: json-file, options: {max-size: 10m, max-file: "2"}}

x-health: &health
  interval: 5s
  timeout: 5s
  start_period: 30s

x-built-here: &built-here
  <<: *confined
  image: ${TAKT_IMAGE:-takt:local}
  pull_policy: never

x-takt: &takt
  <<: *built-here
  environment:
    TAKT_SYSTEM: ${TAKT_SYSTEM:-./examples/dc_motor.yaml}
    # Options for every takt service.
    TAKT_OPTIONS: ${TAKT_OPTIONS:-}
    TAKT_GATEWAY: gateway:9470
    # The first container to start makes them.
    TAKT_KEYS: /keys/stack
    # For applied system files, modes, and the seconds around a miss.
    STATE_DIRECTORY: /var/lib/takt
    # How many node services there are below.
    TAKT_SLOTS: 6
  volumes:
    # The file's folder, since a system file may name the files beside it.
    - ${TAKT_SYSTEM:-./examples/dc_motor.yaml}/..:/system:ro
    - keys:/keys
    - state:/var/lib/takt
  healthcheck:
    <<: *health
    test: [CMD, takt-container, health]

x-real-time: &real-time
  <<: *takt
  # The entry point becomes the user takt at once, and gives up SETUID and SETGID.
  user: root
  cap_add: [SETUID, SETGID, SYS_NICE, IPC_LOCK]
  # For ptp4l's ports, 319 and 320.
  sysctls: {net.ipv4.ip_unprivileged_port_start: 319}

x-node: &node
  <<: *real-time
  # NET_ADMIN is for the tc netem of `takt inject`.
  cap_add: [SETUID, SETGID, SYS_NICE, IPC_LOCK, NET_ADMIN]

services:
  # First, because it builds the image that the others use.
  gateway:
    <<: *takt
    command: gateway
    ports: ["127.0.0.1:${TAKT_HTTP_PORT:-9470}:9470"]
    build:
      context: .
      dockerfile: docker/Dockerfile
      args:
        BASE: ${TAKT_BASE:-debian:12-slim}
        DEB: ${TAKT_DEB:-}
        TAKT_CMAKE_FLAGS: ${TAKT_CMAKE_FLAGS:-}

  # The file's nodes in alphabetical order: control, field, station. Containers that are left over idle.
  node1: {<<: *node, command: node 1}
  node2: {<<: *node, command: node 2}
  node3: {<<: *node, command: node 3}
  node4: {<<: *node, command: node 4}
  node5: {<<: *node, command: node 5}
  node6: {<<: *node, command: node 6}

  sync-master:
    <<: *real-time
    command: sync-master

  prometheus:
    <<: *built-here
    user: prometheus
    entrypoint: [prometheus, --config.file=/config/prometheus.yml, --storage.tsdb.retention.size=1GB]
    volumes:
      - ./deploy/prometheus:/config:ro
      - metrics:/var/lib/prometheus
    ports: ["127.0.0.1:${TAKT_PROMETHEUS_PORT:-9090}:9090"]
    healthcheck:
      <<: *health
      test: [CMD, curl, --silent, --show-error, --fail, "http://127.0.0.1:9090/-/ready"]

  grafana:
    <<: *confined
    profiles: [grafana]
    image: ${TAKT_GRAFANA_IMAGE:-grafana/grafana:11.6.0}
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:${TAKT_GRAFANA_PORT:-3000}:3000"]
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

networks:
  bus:

volumes:
  keys:
  state:
  metrics:
  grafana:
