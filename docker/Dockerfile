# docker/build.sh builds this file, also where GO_IMAGE cannot be pulled. So
# that any Go toolchain will do as a base, no step needs a shell or BuildKit.
ARG GO_IMAGE=golang:1.26

FROM ${GO_IMAGE} AS build
ENV CGO_ENABLED=0 GOFLAGS="-trimpath -buildvcs=false"
# An empty directory, for the last stage to copy.
WORKDIR /data
WORKDIR /src

# Nearly all the compiling is of these, and this layer outlasts edits.
COPY go.mod go.sum ./
RUN ["go", "build", \
     "github.com/libp2p/go-libp2p-kad-dht", \
     "github.com/libp2p/go-libp2p/p2p/transport/tcp", \
     "github.com/urfave/cli/v2"]

COPY . .
RUN ["go", "build", "-ldflags=-s -w", "-o", "/healnode", "./cli/healnode"]

FROM scratch
COPY --from=build --chown=65532:65532 /data /data
COPY --from=build /healnode /usr/local/bin/healnode
USER 65532:65532
ENV PATH=/usr/local/bin HEALNODE_DATA_DIR=/data
EXPOSE 7420
HEALTHCHECK --interval=10s --timeout=8s --start-period=30s CMD ["healnode", "__health", "/proc/1/cmdline"]
ENTRYPOINT ["healnode"]
CMD ["run"]
