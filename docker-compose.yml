# Once, write the secrets to .env, which Compose reads and Git ignores:
#   make .env
# Then, in any shell:
#   docker compose up --build --detach --scale worker=4
name: tranchery

x-redis-url: &redis-url
  TRANCHERY_REDIS_URL: redis://:${REDIS_PASSWORD:?Run make .env, or set REDIS_PASSWORD to letters and digits}@redis:6379/0

x-tranchery: &tranchery
  build: .
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *tranchery
    command: [api]
    environment:
      <<: *redis-url
      TRANCHERY_API_KEYS: ${TRANCHERY_API_KEYS:?Run make .env, or set TRANCHERY_API_KEYS to name:key,name:key}
    ports:
      - ${PUBLISH_AT:-127.0.0.1:8000}:8000

  worker:
    <<: *tranchery
    command: [worker, --workers, "1"]
    environment: *redis-url
    deploy:
      replicas: 2
    healthcheck:
      test: [CMD, tranchery, health]
      interval: 30s
      timeout: 10s
      start_period: 120s

  redis:
    image: redis:7.2-bookworm
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?Run make .env, or set REDIS_PASSWORD to letters and digits}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory
      - ${REDIS_MAX_MEMORY:-2gb}
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Run make .env, or set REDIS_PASSWORD to letters and digits}
    restart: unless-stopped
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 5s
      timeout: 5s
      start_period: 60s

volumes:
  jobs:
