# `docker compose up --build`, then open http://127.0.0.1:8000. See docs/doing/deployment.md.

x-carleman: &carleman
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    CARLEMAN_DATABASE_URL: postgresql://carleman:${POSTGRES_PASSWORD:-carleman}@postgres:5432/carleman
    CARLEMAN_REDIS_URL: redis://redis:6379/0
    CARLEMAN_ALLOWED_HOSTS: ${CARLEMAN_ALLOWED_HOSTS:-}
    CARLEMAN_KEEP_DAYS: ${CARLEMAN_KEEP_DAYS:-}
  networks: [backend]
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  postgres:
    image: postgres:15-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: carleman
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-carleman}
    volumes: ["database:/var/lib/postgresql/data"]
    networks: [backend]
    healthcheck:
      # Over TCP, as the server that initialises the volume listens only on a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, carleman]
      interval: 5s
      retries: 12

  redis:
    image: redis:7.2-alpine
    restart: unless-stopped
    # It holds nothing that cannot be lost.
    command: [redis-server, --port, "6379", --save, ""]
    networks: [backend]
    healthcheck:
      test: [CMD, redis-cli, -p, "6379", ping]
      interval: 5s

  migrate:
    <<: *carleman
    command: [carleman, migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *carleman
    # Anonymous use is safe only while the port is published on loopback. Before you publish it
    # more widely, add a key and remove --allow-anonymous.
    command: [carleman, serve, --host, 0.0.0.0, --port, "8000", --workers, "0", --allow-anonymous]
    ports: ["127.0.0.1:8000:8000"]
    networks: [backend, frontend]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get('http://127.0.0.1:8000/readyz', trust_env=False).raise_for_status()
      interval: 10s
      start_period: 30s

  worker:
    <<: *carleman
    command: [carleman, worker]
    healthcheck:
      test: [CMD, carleman, worker, --check]
      interval: 30s
      start_period: 120s

networks:
  backend: {internal: true}
  frontend: {}

volumes:
  database: {}
