# `docker-compose up` cleans case2 with 40 robot containers; watch at http://127.0.0.1:8765.
# docs/containers.md lists the SWARM_* variables.

x-service: &service
  image: ${SWARM_IMAGE:-spillswarm}
  pull_policy: never # the first `up` builds it, and later ones need no network
  security_opt: ["no-new-privileges:true"]
  cap_drop: [ALL]

# These begin as root only to become the user who owns ./runs on the host.
x-as-the-user: &as-the-user
  user: root
  cap_add: [CHOWN, DAC_READ_SEARCH, SETGID, SETUID]

# In the short form, a folder named without ./ would be taken for a volume. `bind` makes Compose create a missing one.
x-runs: &runs
  type: bind
  source: ${SWARM_RUNS:-./runs}
  target: /runs
  bind: {}

services:
  world:
    <<: [*service, *as-the-user]
    # Only this service builds: two that build one tag race each other.
    build:
      context: .
      args:
        BASE_IMAGE: ${SWARM_BASE_IMAGE:-python:3.11-slim-bookworm}
    command: world
    hostname: world
    environment:
      SWARM_SCENARIO: ${SWARM_SCENARIO:-case2}
      SWARM_ROBOTS: ${SWARM_ROBOTS:-40}
      SWARM_SEED: ${SWARM_SEED:-}
      SWARM_STRATEGY: ${SWARM_STRATEGY:-}
      SWARM_ALLOW: ${SWARM_ALLOW:-}
      SWARM_FAULTS: ${SWARM_FAULTS:-}
      SWARM_SET: ${SWARM_SET:-}
      SWARM_CLOCK: ${SWARM_CLOCK:-lockstep}
      SWARM_SPEED: ${SWARM_SPEED:-}
      SWARM_TIMEOUT: ${SWARM_TIMEOUT:-}
    volumes:
      - *runs
      - { type: bind, source: "${SWARM_FILES:-.}", target: /files, read_only: true }
      - robots-files:/robots-files
    networks: [robots, operators]

  robot:
    <<: *service
    command: robot
    depends_on: [world]
    deploy:
      replicas: ${SWARM_ROBOTS:-40}
    environment:
      SWARM_STRATEGY: ${SWARM_STRATEGY:-}
      SWARM_ALLOW: ${SWARM_ALLOW:-}
    # Robots mount nothing of the host. They get a copy of the user's files, and none of the shipped scenarios.
    volumes:
      - robots-files:/files:ro
    tmpfs: [/opt/scenarios]
    networks: [robots]
    stop_grace_period: 2s

  viewer:
    <<: [*service, *as-the-user]
    command: viewer
    depends_on: [world]
    ports:
      - 127.0.0.1:${SWARM_VIEW_PORT:-8765}:8765
    volumes:
      - { <<: *runs, read_only: true }
    networks: [operators, page]
    stop_grace_period: 2s

volumes:
  robots-files: # in memory, so that the copy goes when the containers stop
    driver_opts: { type: tmpfs, device: tmpfs, o: mode=755 }

networks:
  robots:
    internal: true
  operators:
    internal: true
  page: {}
