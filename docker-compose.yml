# Needs POSTGRES_PASSWORD in the environment or in .env. See docs/deployment.md.
name: flexop

x-flexop: &flexop
  build: .
  init: true
  environment:
    FLEXOP_DATABASE_URL: postgresql://flexop@postgres:5432/flexop
    FLEXOP_BROKER_URL: redis://redis:6379/0
    # Apart from the URL, so that it may hold any character.
    PGPASSWORD: &password ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a secret of your own}

x-long-running: &long-running
  <<: *flexop
  restart: unless-stopped
  stop_grace_period: 15s
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  migrate:
    <<: *flexop
    command: [migrate]
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *long-running
    command: [serve, --host, 0.0.0.0]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *long-running
    command: [worker, --health-port, "8001"]
    healthcheck:
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8001/readyz')"]
      interval: 10s
      timeout: 10s
      start_period: 30s

  scheduler:
    <<: *long-running
    command: [scheduler]
    healthcheck:
      test: [CMD, flexop, scheduler, --check]
      interval: 30s
      timeout: 20s
      start_period: 30s

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: flexop
      POSTGRES_PASSWORD: *password
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, because the server that first sets up the volume listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, flexop]
      interval: 2s
      retries: 30

  redis:
    image: redis:7
    restart: unless-stopped
    # It carries only signals. Every job is in Postgres.
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30

volumes:
  postgres:
