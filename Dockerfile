# scripts/check-dockerfile runs the build command and the start command of this file without Docker.
FROM rust:1.95-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked --bin bondtape

FROM debian:bookworm-slim
RUN useradd --system --uid 10001 bondtape && install -d -o bondtape /data
COPY --from=build /src/target/release/bondtape /usr/local/bin/bondtape
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 7700 8080
# These addresses are open to the container's network, so BONDTAPE_TOKEN must be set.
ENTRYPOINT ["bondtape"]
CMD ["live", "--ingest", "tcp://0.0.0.0:7700", "--listen", "0.0.0.0:8080", "--state", "state", "--out", "out"]
