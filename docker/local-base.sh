#!/usr/bin/env bash
# Makes a stand-in for the golang image, and prints its name. It holds this
# host's toolchain, the modules that healnode imports, and their compiled
# packages, so a build on it needs no network and compiles only healnode.
set -euo pipefail
cd "$(dirname "$0")/.."

fail() {
	echo "docker/local-base.sh: $1" >&2
	exit 1
}

command -v go >/dev/null || fail "there is no go on PATH; install Go, or set GO_IMAGE to a Go image that Docker has"
host=$(go env GOHOSTOS)/$(go env GOHOSTARCH)
engine=$(docker version --format '{{.Server.Os}}/{{.Server.Arch}}')
[ "$host" = "$engine" ] || fail "the toolchain is for $host and Docker runs $engine; set GO_IMAGE to a Go image that Docker has"

# As in the Dockerfile, or it could not use what is compiled here.
export CGO_ENABLED=0 GOFLAGS="-trimpath -buildvcs=false" GOOS=linux GOARCH=${engine#*/} GOWORK=off

imports() { go list -deps -f "{{if or .Standard (not .Module.Main)}}$1{{end}}" ./cli/healnode | sort -u; }
modules=$(imports '{{with .Module}}{{.Dir}}{{end}}')
image=healnode-go:$({ go version && echo "$modules" && cat docker/local-base.sh; } | sha256sum | cut -c1-12)
if docker image inspect "$image" >/dev/null 2>&1; then
	echo "$image"
	exit
fi

echo "Making $image. With a cold build cache, that takes a few minutes." >&2
cache=$(go env GOCACHE)
modcache=$(go env GOMODCACHE)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -m 1777 "$work/tmp"
tar -C "$work" -cf "$work/base.tar" tmp

# add DIR PLACE appends the files that standard input names in DIR, as /PLACE.
add() {
	tar -C "$1" -rhf "$work/base.tar" --owner=0 --group=0 --exclude=testdata --exclude='*_test.go' --transform "s,^,$2/," -T -
}
printf '%s\n' VERSION go.env bin/go pkg/tool pkg/include lib src | add "$(go env GOROOT)" usr/local/go

# Of the build cache, take only healnode's imports: each compiled package is a
# file HASH-d, found through a file that ends in -a and names that hash.
imports '{{.ImportPath}}' | xargs go list -export -f '{{with .Export}}{{.}}{{end}}' | sed "s,^$cache/,," >"$work/compiled"
sed 's,.*/,,; s,-d$,,' "$work/compiled" >"$work/hashes"
(cd "$cache" && grep -rlF -f "$work/hashes" --include='*-a' -- ??) | cat "$work/compiled" - | add "$cache" cache

while read -r dir; do
	[ -n "$dir" ] || continue
	module=${dir#"$modcache"/}
	printf '%s\n' "$module" "cache/download/${module%@*}/@v/${module##*@}".{mod,ziphash}
done <<<"$modules" | add "$modcache" go/pkg/mod

docker import --change 'ENV PATH=/usr/local/go/bin GOPATH=/go GOCACHE=/cache GOPROXY=off GOTOOLCHAIN=local' - "$image" <"$work/base.tar" >&2
echo "$image"
