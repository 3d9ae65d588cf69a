# Temporal on PostgreSQL, its Web UI, a blob store, workers and the API, on one machine. It needs Compose 2.24 or later.
# The secrets come from .env, and have no defaults. Perdure's docs/deployment.md says how to make them.

x-graphs: &graphs examples/invoice/graph.ts

x-perdure: &perdure
  build: .
  init: true
  restart: unless-stopped
  # It drains for 25 seconds, and Docker's default would kill it after 10.
  stop_grace_period: 35s
  # For the variables of your own graphs, such as a model's key.
  env_file:
    - { path: .env, required: false }
  environment: &settings
    TEMPORAL_ADDRESS: temporal:7233
    TEMPORAL_NAMESPACE: default
    PERDURE_UI_URL: http://localhost:8233
    PERDURE_DASHBOARD_URL: http://localhost:7300
    PERDURE_STORE: postgres://perdure:${POSTGRES_PASSWORD:?set it in .env, to letters and digits}@postgres:5432/perdure
    PERDURE_BLOBS: s3://perdure
    AWS_ENDPOINT_URL_S3: http://blobs:7070
    AWS_REGION: us-east-1
    AWS_ACCESS_KEY_ID: perdure
    AWS_SECRET_ACCESS_KEY: &s3-secret ${S3_SECRET_KEY:?set it in .env}
  depends_on:
    temporal-namespace: { condition: service_completed_successfully }
    postgres: { condition: service_healthy }
    blobs: { condition: service_healthy }

x-probe: &probe
  interval: 5s
  timeout: 5s
  retries: 5
  start_period: 60s

services:
  api:
    <<: *perdure
    command: [perdure, serve, *graphs, --no-worker, --host, 0.0.0.0]
    environment:
      <<: *settings
      PERDURE_API_KEYS: ${PERDURE_API_KEYS:?set it in .env}
    ports: ["127.0.0.1:7300:7300"]
    healthcheck:
      <<: *probe
      test: [CMD, curl, -fsS, "http://127.0.0.1:7300/healthz"]

  worker:
    <<: *perdure
    command: [perdure, worker, *graphs, --monitor-host, 0.0.0.0, --monitor-port, "9464"]
    deploy: { replicas: 2 }
    healthcheck:
      <<: *probe
      test: [CMD, curl, -fsS, "http://127.0.0.1:9464/readyz"]

  postgres:
    image: postgres:16.15-bookworm
    restart: unless-stopped
    # Temporal may open 120 connections, and each worker 10.
    command: [postgres, -c, max_connections=300]
    shm_size: 256m
    environment:
      POSTGRES_USER: perdure
      POSTGRES_DB: perdure
      POSTGRES_PASSWORD: &postgres-password ${POSTGRES_PASSWORD:?set it in .env, to letters and digits}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *probe
      # Over TCP, because the server that runs during the first set-up listens only on a socket.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, perdure]

  # Creates Temporal's two databases, or upgrades their schemas. It runs at each start.
  temporal-schema:
    image: &admin-tools temporalio/admin-tools:1.32.0
    environment:
      SQL_PLUGIN: postgres12
      SQL_HOST: postgres
      SQL_PORT: "5432"
      SQL_USER: perdure
      SQL_PASSWORD: *postgres-password
    entrypoint: [sh, -ec]
    command:
      - |
        prepare() {
          temporal-sql-tool --database "$$1" create-database
          temporal-sql-tool --database "$$1" setup-schema --version 0.0
          temporal-sql-tool --database "$$1" update-schema --schema-name "postgresql/v12/$$2"
        }
        prepare temporal temporal
        prepare temporal_visibility visibility
    depends_on:
      postgres: { condition: service_healthy }

  temporal:
    image: temporalio/server:1.32.0
    restart: unless-stopped
    environment:
      DB: postgres12
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: perdure
      POSTGRES_PWD: *postgres-password
      BIND_ON_IP: 0.0.0.0
      # Fixed for good at the first start.
      NUM_HISTORY_SHARDS: "16"
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/dynamic-config.yaml
      TEMPORAL_VERSION_CHECK_DISABLED: "1"
      LOG_LEVEL: warn
    configs:
      - { source: temporal, target: /etc/temporal/dynamic-config.yaml }
    # Temporal and its Web UI ask for no credentials. Never publish them beyond loopback.
    ports: ["127.0.0.1:7233:7233"]
    healthcheck:
      <<: *probe
      test: [CMD, nc, -z, 127.0.0.1, "7233"]
    depends_on:
      temporal-schema: { condition: service_completed_successfully }

  # Creates the namespace and its search attributes, unless they exist.
  temporal-namespace:
    image: *admin-tools
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    entrypoint: [sh, -ec]
    command:
      - |
        prepare() {
          temporal operator namespace describe --namespace default >/dev/null 2>&1 ||
            temporal operator namespace create --namespace default --retention 30d || return
          temporal operator search-attribute create --namespace default \
            --name PerdureStatus --type Keyword --name PerdureTenant --type Keyword || return
          temporal workflow count --namespace default --query 'PerdureStatus = "" AND PerdureTenant = ""'
        }
        # The server takes a few seconds to start, and to notice each change.
        for attempt in $$(seq 60); do prepare && exit; sleep 2; done
        exit 1
    depends_on:
      temporal: { condition: service_healthy }

  temporal-ui:
    image: temporalio/ui:2.54.1
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      # It is served over plain HTTP.
      TEMPORAL_CSRF_COOKIE_INSECURE: "true"
      TEMPORAL_DISABLE_NEWS_FETCH: "true"
    ports: ["127.0.0.1:8233:8080"]
    healthcheck:
      <<: *probe
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:8080/healthz"]
    depends_on:
      temporal-namespace: { condition: service_completed_successfully }

  # Serves a folder by the S3 protocol. Each folder in it is a bucket.
  blobs:
    image: versity/versitygw:v1.8.0
    restart: unless-stopped
    environment:
      ROOT_ACCESS_KEY: perdure
      ROOT_SECRET_KEY: *s3-secret
    entrypoint: [sh, -ec]
    command: ["mkdir -p /data/perdure; exec versitygw --port :7070 --health /health --quiet posix /data"]
    volumes: ["blobs:/data"]
    healthcheck:
      <<: *probe
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:7070/health"]

configs:
  temporal:
    content: |
      # Tenants take turns. That and priority hold only within one partition of a task queue.
      matching.enableFairness: [{ value: true }]
      matching.numTaskqueueReadPartitions: [{ value: 1 }]
      matching.numTaskqueueWritePartitions: [{ value: 1 }]
      # By default tasks are handed out 20 times a second, which is most of a short step's time.
      history.transferProcessorMaxPollRPS: [{ value: 1000 }]
      # By default a run that has ended cannot be deleted for up to 30 seconds.
      history.transferProcessorUpdateAckInterval: [{ value: 2s }]
      # By default each continue-as-new is padded to a second.
      history.workflowIdReuseMinimalInterval: [{ value: 0s }]

volumes:
  postgres:
  blobs:
