# Each role in a container of its own. Copy ionowatch.env.example to .env beside this file, set
# DATABASE_PASSWORD in it, and run: docker compose --file deploy/compose.yaml up --detach --build
name: ionowatch

x-role: &role
  image: ionowatch
  pull_policy: never
  restart: unless-stopped
  env_file: .env
  environment:
    DATABASE_URL: postgresql://ionowatch:${DATABASE_PASSWORD:?set it in deploy/.env}@database/ionowatch
    BROKER_URL: redis://broker:6379/0
    IONOWATCH_SITE_URL: ${IONOWATCH_SITE_URL:-http://127.0.0.1:8000}
  volumes:
    - data:/data # stored files and the secret key, which every role needs
  depends_on:
    database: { condition: service_healthy }
    broker: { condition: service_healthy }

services:
  web:
    <<: *role
    build: { context: .., dockerfile: deploy/Dockerfile }
    pull_policy: build
    command: [web]
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test:
        - CMD
        - python3
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8000/health", timeout=10)
      start_period: 2m

  worker:
    <<: *role
    command: [worker]

  # However long a back-fill takes, live data and alerts find this worker free.
  live-worker:
    <<: *role
    command: [worker, --queues=live, --concurrency=1]

  beat:
    <<: *role
    command: [beat]

  streams:
    <<: *role
    command: [streams]

  database:
    # postgis/postgis is built for amd64 alone. This is the same recipe, for arm64 as well.
    image: ${DATABASE_IMAGE:-imresamu/postgis:17-3.5}
    restart: unless-stopped
    command: [postgres, -c, jit=off, -c, max_connections=200, -c, max_locks_per_transaction=256]
    shm_size: 256m
    environment:
      POSTGRES_USER: ionowatch
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?set it in deploy/.env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=ionowatch]
      interval: 5s
      retries: 30

  broker:
    image: valkey/valkey:8
    restart: unless-stopped
    command: [valkey-server, --save, ""]
    healthcheck:
      test: [CMD, valkey-cli, ping]
      interval: 5s

volumes:
  data:
  database:
