# Three NATS nodes, two shards, and a standby for the shard that has the curve. See docs/cluster.md.
#
#   export BONDTAPE_TOKEN=… NATS_TOKEN=…
#   docker compose up --build -d
#   docker compose run --rm publish
#
# MARKET is a folder with bonds.csv, curve.json and order logs.

name: bondtape

x-nats: &nats
  image: nats:2.9
  restart: unless-stopped

x-bondtape: &bondtape
  build: .
  depends_on: [nats1, nats2, nats3]
  environment:
    BONDTAPE_TOKEN: ${BONDTAPE_TOKEN:?set a secret of 16 characters or more}
    NATS_TOKEN: ${NATS_TOKEN:?set a secret for the broker}
  volumes:
    - &market ${MARKET:-./replay-data/simulated-day}:/market:ro

x-live: &live
  <<: *bondtape
  restart: unless-stopped
  entrypoint: >-
    bondtape live --ingest nats://nats1,nats2,nats3 --listen 0.0.0.0:8080
    --bonds /market/bonds.csv --curve /market/curve.json --state state --out out

services:
  nats1:
    <<: *nats
    command: >-
      --name nats1 --jetstream --store_dir /data --auth ${NATS_TOKEN} --cluster_name bondtape
      --cluster nats://0.0.0.0:6222 --routes nats://nats2:6222,nats://nats3:6222
    ports: ["127.0.0.1:4222:4222"]
    volumes: ["nats1:/data"]
  nats2:
    <<: *nats
    command: >-
      --name nats2 --jetstream --store_dir /data --auth ${NATS_TOKEN} --cluster_name bondtape
      --cluster nats://0.0.0.0:6222 --routes nats://nats1:6222,nats://nats3:6222
    ports: ["127.0.0.1:4223:4222"]
    volumes: ["nats2:/data"]
  nats3:
    <<: *nats
    command: >-
      --name nats3 --jetstream --store_dir /data --auth ${NATS_TOKEN} --cluster_name bondtape
      --cluster nats://0.0.0.0:6222 --routes nats://nats1:6222,nats://nats2:6222
    ports: ["127.0.0.1:4224:4222"]
    volumes: ["nats3:/data"]

  shard1:
    <<: *live
    command: --shard 1/2
    ports: ["127.0.0.1:8080:8080"]
    volumes: [*market, "shard1:/data"]
  standby1:
    <<: *live
    command: --shard 1/2
    ports: ["127.0.0.1:8081:8080"]
    volumes: [*market, "standby1:/data"]
  shard2:
    <<: *live
    command: --shard 2/2
    ports: ["127.0.0.1:8082:8080"]
    volumes: [*market, "shard2:/data"]

  publish:
    <<: *bondtape
    profiles: [publish]
    command: publish /market --to nats://nats1,nats2,nats3 --speed 600
  # docker compose up -d --scale worker=4 worker
  worker:
    <<: *bondtape
    profiles: [backfill]
    restart: unless-stopped
    command: worker /market --queue nats://nats1,nats2,nats3

volumes:
  nats1:
  nats2:
  nats3:
  shard1:
  standby1:
  shard2:
