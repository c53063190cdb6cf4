# docs/operations.md has the three commands that start this.
x-lifecast: &lifecast
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  environment:
    LIFECAST_DATABASE_URL: postgresql://lifecast@database/lifecast
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
  depends_on:
    database:
      condition: service_healthy

services:
  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: lifecast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, lifecast]
      interval: 2s
      retries: 30

  api:
    <<: *lifecast
    command: [serve, --no-worker, --host, 0.0.0.0]
    ports:
      - 127.0.0.1:8000:8000

  worker:
    <<: *lifecast
    command: [worker]
    # A worker has no port to ask. /readyz and /metrics of the API count those alive.
    healthcheck:
      disable: true

volumes:
  database:
