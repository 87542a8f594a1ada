# A healnode testnet, written by "healnode testnet compose" from "ba:12:2".
# Nodes: 12. Base edges: 20.
#
#   docker compose up --build     then open http://127.0.0.1:7480
#   docker compose kill node1     and watch the repair
#   docker compose start node1    and watch it undone
#   docker compose down

x-container: &container
  image: ${HEALNODE_IMAGE:-healnode:testnet}
  pull_policy: never # watch builds it
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Nothing listens there, so the name of a dead node fails at once, and is
  # never taken for a host outside.
  dns: 127.0.0.1
  dns_search: .

x-node: &node
  <<: *container
  networks: [overlay]
  environment:
    # Each node broadcasts this often, so that the page shows delivery going on.
    HEALNODE_TEST_INTERVAL: ${HEALNODE_TEST_INTERVAL:-500ms}

services:
  watch:
    <<: *container
    build:
      context: "."
      dockerfile: docker/Dockerfile
      args: [GO_IMAGE]
    read_only: true
    healthcheck:
      disable: true # the image's check asks a daemon
    networks: [overlay, page]
    ports: ["127.0.0.1:${HEALNODE_WATCH_PORT:-7480}:7480"]
    command:
      - watch
      - --compose
      - --join=node1:7420
      - --join=node2:7420
      - --join=node3:7420
      - --join=node4:7420
      - --join=node5:7420
      - --join=node6:7420
      - --join=node7:7420
      - --join=node8:7420
      - --join=node9:7420
      - --join=node10:7420
      - --join=node11:7420
      - --join=node12:7420

  # A host name is the node's name. Unlike the name of a service, it still
  # resolves after "docker network disconnect" and "connect".
  node1: # degree 7
    <<: *node
    hostname: node1
    command: ["run", "--open", "--protocol=forgiving-graph"]

  node2: # degree 2
    <<: *node
    hostname: node2
    command: ["run", "--open", "--protocol=forgiving-graph", "--peer=node1:7420"]

  node3: # degree 1
    <<: *node
    hostname: node3
    command: ["run", "--open", "--protocol=forgiving-graph", "--peer=node1:7420"]

  node4: # degree 7
    <<: *node
    hostname: node4
    command: ["run", "--open", "--protocol=forgiving-graph", "--peer=node1:7420", "--peer=node2:7420"]

  node5: # degree 5
    <<: *node
    hostname: node5
    command: ["run", "--open", "--protocol=forgiving-graph", "--peer=node4:7420", "--peer=node1:7420"]

  node6: # degree 4
    <<: *node
    hostname: node6
    command: ["run", "--open", "--protocol=forgiving-graph", "--peer=node1:7420", "--peer=node5:7420"]

  node7: # degree 3
    <<: *node
    hostname: node7
    command: ["run", "--open", "--protocol=forgiving-graph", "--peer=node6:7420", "--peer=node1:7420"]

  node8: # degree 3
    <<: *node
    hostname: node8
    command: ["run", "--open", "--protocol=forgiving-graph", "--peer=node5:7420", "--peer=node4:7420"]

  node9: # degree 2
    <<: *node
    hostname: node9
    command: ["run", "--open", "--protocol=forgiving-graph", "--peer=node7:7420", "--peer=node4:7420"]

  node10: # degree 2
    <<: *node
    hostname: node10
    command: ["run", "--open", "--protocol=forgiving-graph", "--peer=node8:7420", "--peer=node5:7420"]

  node11: # degree 2
    <<: *node
    hostname: node11
    command: ["run", "--open", "--protocol=forgiving-graph", "--peer=node6:7420", "--peer=node4:7420"]

  node12: # degree 2
    <<: *node
    hostname: node12
    command: ["run", "--open", "--protocol=forgiving-graph", "--peer=node4:7420", "--peer=node1:7420"]

networks:
  # The nodes run without a key, so no traffic enters or leaves their network.
  overlay:
    internal: true
  # An internal network publishes no ports.
  page: {}
