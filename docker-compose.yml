# A team's deployment of one study. See docs/deployment.md.
name: housing

x-dagster: &dagster
  build: .
  init: true
  restart: unless-stopped
  volumes:
    - ${HOUSING_STUDY:?Set HOUSING_STUDY to the full path of a study}:/study
  environment:
    DAGSTER_HOME: /home/housing/deploy
    HOUSING_STUDY: /study
    HOUSING_WORKERS: ${HOUSING_WORKERS:-2}
    HOUSING_PARTITIONS_PER_RUN: ${HOUSING_PARTITIONS_PER_RUN:-20}
    HOUSING_JOB_QUEUE: jobs
    HOUSING_UI_URL: http://webserver:3000
    HOUSING_CODE_HOST: code
    HOUSING_CODE_PORT: "4000"
    HOUSING_POSTGRES_URL: postgresql+psycopg2://housing:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}@postgres:5432/postgres
    CELERY_BROKER_URL: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD}@redis:6379/0
    CELERY_RESULT_BACKEND: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD}@redis:6379/1

x-checks: &checks
  interval: 30s
  timeout: 25s
  retries: 3
  start_period: 120s

services:
  postgres:
    image: postgres:15
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_USER: housing
      POSTGRES_DB: postgres
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *checks
      test: pg_isready --host 127.0.0.1 --port 5432 --username housing --dbname postgres

  redis:
    image: redis:7
    user: redis
    restart: unless-stopped
    command: redis-server --port 6379 --bind 0.0.0.0 --requirepass ${REDIS_PASSWORD:?Set REDIS_PASSWORD}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set REDIS_PASSWORD}
    healthcheck:
      <<: *checks
      test: redis-cli -p 6379 ping | grep PONG

  code:
    <<: *dagster
    command: dagster code-server start --module-name housing_dagster.definitions --host 0.0.0.0 --port 4000
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
    healthcheck:
      <<: *checks
      test: dagster api grpc-health-check --host 127.0.0.1 --port 4000

  webserver:
    <<: *dagster
    command: dagster-webserver --workspace workspace.yaml --host 0.0.0.0 --port 3000
    ports:
      - 127.0.0.1:${HOUSING_PORT:-3000}:3000
    depends_on:
      code: { condition: service_healthy }
    healthcheck:
      <<: *checks
      test: python -c "import httpx; httpx.get('http://127.0.0.1:3000/server_info', trust_env=False).raise_for_status()"

  # After the webserver, so that only one of them creates Dagster's tables.
  daemon:
    <<: *dagster
    command: python -m housing_dagster.orchestration.daemon run --workspace workspace.yaml
    depends_on:
      webserver: { condition: service_healthy }
    healthcheck:
      <<: *checks
      test: dagster-daemon liveness-check

  # A new process for each run or step reads housing.toml as it is then, and gives its memory back.
  # The package is imported once, before those processes are forked.
  worker:
    <<: *dagster
    command: celery --app dagster_celery.app worker --include housing_dagster.definitions --concurrency 1 --disable-prefetch --max-tasks-per-child 1 --without-mingle --loglevel info
    deploy:
      replicas: ${HOUSING_WORKERS:-2}
    depends_on:
      webserver: { condition: service_healthy }
    healthcheck:
      <<: *checks
      test: celery inspect ping --destination celery@$$HOSTNAME --timeout 15

  # A job's run hands its steps to the workers and waits. On a worker it would leave them no room.
  coordinator:
    <<: *dagster
    command: celery --app dagster_celery.app worker --include housing_dagster.orchestration.coordinator --queues jobs --concurrency ${HOUSING_WORKERS:-2} --disable-prefetch --max-tasks-per-child 1 --without-mingle --loglevel info
    depends_on:
      webserver: { condition: service_healthy }
    healthcheck:
      <<: *checks
      test: celery inspect ping --destination celery@$$HOSTNAME --timeout 15

volumes:
  postgres:
