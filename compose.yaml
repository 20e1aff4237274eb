# Two replicas of the daemon on one PostgreSQL. See docs/production.md.
x-replica: &replica
  build: .
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    postgres:
      condition: service_healthy
  environment:
    DATABASE_URL: postgres://attester@postgres/attester
    PGPASSWORD: ${POSTGRES_PASSWORD:?}
    POLICY_ENGINE_MASTER_SECRET: ${POLICY_ENGINE_MASTER_SECRET:?}
    POLICY_ENGINE_DEFAULT_TENANT_KEY: ${POLICY_ENGINE_DEFAULT_TENANT_KEY:-}
    RPC_URL: ${RPC_URL:?}

services:
  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: attester
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "attester"]
      interval: 2s
      retries: 30
  first:
    <<: *replica
    ports:
      - 127.0.0.1:3200:3200
  second:
    <<: *replica
    ports:
      - 127.0.0.1:3201:3200

volumes:
  postgres:
