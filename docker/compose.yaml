# docs/deployment.md explains this file. Settings and secrets go in .env beside it.
name: mohoscope

# Docker keeps every line unless it is told otherwise.
x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "5"}

x-portal: &portal
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  logging: *logging
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file: .env
  environment:
    MOHOSCOPE_SECRET_KEY: ${MOHOSCOPE_SECRET_KEY:?put a long random key in docker/.env}
    DATABASE_URL: postgresql://mohoscope:${POSTGRES_PASSWORD:?put a random password in docker/.env}@postgis/mohoscope
    REDIS_URL: redis://redis:6379/0
    # The port is published on loopback only, so X-Forwarded-Proto can come from none but the host's proxy.
    FORWARDED_ALLOW_IPS: "*"
  volumes:
    - data:/data
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  migrate:
    <<: *portal
    command: [mohoscope, migrate, --noinput, --skip-checks]
    restart: "no"
    depends_on:
      postgis: {condition: service_healthy}

  web:
    <<: *portal
    command: [gunicorn, --config, "python:portal.gunicorn"]
    ports: ["127.0.0.1:${PORT:-8000}:8000"]
    healthcheck:
      test: [CMD, python, -m, portal.probe, web]
      interval: 15s
      timeout: 10s
      start_period: 60s

  worker:
    <<: *portal
    command: [mohoscope, worker]
    deploy:
      replicas: ${WORKERS:-2}
    healthcheck:
      test: [CMD, python, -m, portal.probe, worker]
      interval: 15s
      timeout: 10s
      start_period: 60s

  postgis:
    # A volume made by one major version of PostgreSQL does not open under another, so the 15 stays.
    image: postgis/postgis:15-3.5
    platform: linux/amd64  # it is built for no other, and is emulated elsewhere
    logging: *logging
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: mohoscope
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put a random password in docker/.env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # By TCP, because the image's set-up first runs a server on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, mohoscope]
      interval: 5s
      start_period: 60s

  redis:
    image: redis:7
    logging: *logging
    restart: unless-stopped
    user: redis
    # The database knows every job, so the broker need keep nothing.
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  database:
