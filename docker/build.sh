#!/usr/bin/env bash
# Builds docker/Dockerfile as the image that docker-compose.yml names.
set -euo pipefail

usage() {
	cat <<'END'
usage: docker/build.sh [--local]

Builds the image HEALNODE_IMAGE (default healnode:testnet) on the Go image
GO_IMAGE (default: as in docker/Dockerfile). If that is neither here nor to be
pulled, or with --local, the base is made from the Go toolchain of this host.
END
}

pull=true
case "$*" in
"") ;;
--local) pull=false ;;
-h | --help) usage && exit ;;
*) usage >&2 && exit 2 ;;
esac

cd "$(dirname "$0")/.."
if ! docker info >/dev/null; then
	echo "docker/build.sh: Docker does not answer; install and start it" >&2
	exit 1
fi

base=${GO_IMAGE:-$(sed -n 's/^ARG GO_IMAGE=//p' docker/Dockerfile)}
if ! $pull; then
	base=$(docker/local-base.sh)
elif ! docker image inspect "$base" >/dev/null 2>&1 && ! docker pull "$base"; then
	echo "docker/build.sh: cannot pull $base; using the Go toolchain of this host" >&2
	base=$(docker/local-base.sh)
fi

exec docker build --force-rm --file docker/Dockerfile --build-arg "GO_IMAGE=$base" --tag "${HEALNODE_IMAGE:-healnode:testnet}" .
