# docker compose up                                     Mosquitto, and a gateway on SQLite
# docker compose --profile demo up                      ... and a virtual device
# docker compose --profile scale up --scale gateway=0   PostgreSQL, and a container for each role
#
# Every password is made at random on the first start. See docs/deployment.md.

x-fetalbeat: &fetalbeat
  build:
    context: .
    dockerfile: gateway/Dockerfile
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  volumes:
    - secrets:/secrets:ro

x-options: &options
  FETALBEAT_SECRETS: /secrets
  FETALBEAT_BROKER: mqtt://_gateway@mosquitto:1884
  FETALBEAT_POST_TO: ${FETALBEAT_POST_TO:-}
  FETALBEAT_POST_SECRET: ${FETALBEAT_POST_SECRET:-}
  FETALBEAT_RETENTION_DAYS: ${FETALBEAT_RETENTION_DAYS:-}
  FETALBEAT_WORKERS: ${FETALBEAT_WORKERS:-}

x-role: &role
  <<: *fetalbeat
  profiles: [scale]
  environment:
    <<: *options
    FETALBEAT_DATABASE: postgresql://fetalbeat@postgres:5432/fetalbeat
  depends_on:
    mosquitto: { condition: service_healthy }
    postgres: { condition: service_healthy }

services:
  # Fills the secrets volume and ends. `docker compose run --rm secrets fetalbeat add-device ID`
  # adds a device.
  secrets:
    <<: *fetalbeat
    command: [sh, -c, fetalbeat add-device demo > /dev/null]
    restart: "no"
    healthcheck: { disable: true }
    environment:
      FETALBEAT_SECRETS: /secrets
    volumes:
      - secrets:/secrets

  mosquitto:
    image: eclipse-mosquitto:2.0
    command: [sh, config/mosquitto.sh]
    user: "1883:1883"
    working_dir: /mosquitto
    restart: unless-stopped
    stop_grace_period: 30s
    ports: ["1883:1883"]
    volumes:
      - ./gateway/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./gateway/mosquitto.acl:/mosquitto/config/mosquitto.acl:ro
      - ./gateway/mosquitto.sh:/mosquitto/config/mosquitto.sh:ro
      - secrets:/mosquitto/secrets:ro
      - broker:/mosquitto/data
    healthcheck:
      test:
        - CMD-SHELL
        - mosquitto_sub -h 127.0.0.1 -p 1884 -u _gateway -P "$$(cat secrets/broker-password)" -t health -E
      interval: 10s
    depends_on:
      secrets: { condition: service_completed_successfully }

  gateway:
    <<: *fetalbeat
    command: [fetalbeat, gateway]
    environment: *options
    ports: ["8000:8000"]
    volumes:
      - secrets:/secrets:ro
      - data:/data
    depends_on:
      mosquitto: { condition: service_healthy }

  demo:
    <<: *fetalbeat
    profiles: [demo]
    command:
      - sh
      - -c
      - >-
        FETALBEAT_BROKER="mqtt://demo:$$(cat /secrets/devices/demo)@mosquitto:1883"
        exec fetalbeat replay synthetic:1440 --device demo
    init: true
    healthcheck: { disable: true }
    depends_on:
      mosquitto: { condition: service_healthy }

  postgres:
    image: postgres:15
    profiles: [scale]
    restart: unless-stopped
    environment:
      POSTGRES_USER: fetalbeat
      POSTGRES_DB: fetalbeat
      POSTGRES_PASSWORD_FILE: /secrets/database-password
    volumes:
      - secrets:/secrets:ro
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, fetalbeat]
      interval: 5s
      start_period: 60s
    depends_on:
      secrets: { condition: service_completed_successfully }

  ingest:
    <<: *role
    command: [fetalbeat, gateway, --role, ingest]

  analysis:
    <<: *role
    command: [fetalbeat, gateway, --role, analysis]
    deploy: { replicas: 2 }

  api:
    <<: *role
    command: [fetalbeat, gateway, --role, api]
    ports: ["8001:8000"]

volumes:
  secrets:
  broker:
  data:
  postgres:
