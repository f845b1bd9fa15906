# Sourced by run and record-api, which must use the same version: the files in
# .ci/api are in its format.
apidiff_version=v0.0.0-20261211212107-2c960c75c82f
apidiff=$PWD/.ci/bin/apidiff

install_apidiff() {
	if [[ $(go version -m "$apidiff" 2>/dev/null) != *"$apidiff_version"* ]]; then
		GOWORK=off GOBIN=${apidiff%/*} go install "golang.org/x/exp/cmd/apidiff@$apidiff_version"
	fi
}
