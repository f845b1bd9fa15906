#!/usr/bin/env bash
# Regenerates the .pb.go files. Needs protoc, and builds its plugins at pinned versions.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"

command -v protoc >/dev/null || {
	echo "protoc is not installed: it is in the package protobuf-compiler, or protobuf" >&2
	exit 1
}
bin=$(mktemp -d)
trap 'rm -r "$bin"' EXIT
GOWORK=off GOBIN=$bin go install google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.11
GOWORK=off GOBIN=$bin go install google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2
GOWORK=off GOBIN=$bin go install github.com/planetscale/vtprotobuf/cmd/protoc-gen-go-vtproto@v0.6.0
PATH=$bin:$PATH protoc --go_out=paths=source_relative:. --go-grpc_out=paths=source_relative:. \
	--go-vtproto_out=paths=source_relative,features=marshal+unmarshal+size:. ./*.proto

# The code depends on the plugins alone, so protoc's version would be a needless change.
for file in ./*.pb.go; do
	grep -vE '^//.*[[:space:]]protoc +v[0-9]' "$file" >"$bin/trimmed"
	cat "$bin/trimmed" >"$file"
done
