package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/testbed"
)

func TestMain(m *testing.M) {
	testbed.Main()
	os.Exit(m.Run())
}

// mvtld runs a command with "from stdin" as its input, and returns its exit code and all that it printed.
func mvtld(t *testing.T, line string) string {
	var out, log strings.Builder
	code := run(t.Context(), terminal{strings.NewReader("from stdin"), &out, &log}, strings.Fields(line))
	return fmt.Sprintf("%d %s%s", code, out.String(), log.String())
}

// background starts a node, and returns its address and a function that stops it.
func background(t *testing.T, line string) (address string, stop func()) {
	return backgroundTo(t, line, t.Output())
}

func backgroundTo(t *testing.T, line string, log io.Writer) (address string, stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	output, out := io.Pipe()
	code := make(chan int, 1)
	go func() {
		code <- run(ctx, terminal{out: out, log: log}, strings.Fields(line))
		_ = out.Close()
	}()
	stop = sync.OnceFunc(func() {
		cancel()
		assert.Zero(t, <-code)
	})
	t.Cleanup(stop)
	first, err := bufio.NewReader(output).ReadString('\n')
	require.NoError(t, err)
	return strings.TrimSuffix(strings.Fields(first)[2], ":"), stop
}

func TestDev(t *testing.T) {
	dir := t.TempDir()
	data, backup := filepath.Join(dir, "data"), filepath.Join(dir, "backup")
	address, stop := background(t, "dev --listen 127.0.0.1:0 --partitions 3 --protocol gmu --data "+data)
	for _, step := range [][2]string{
		{"put a/1 -5", "^0 $"},
		{"put a/2 -", "^0 $"},
		{"put b 7", "^0 $"},
		{"get a/1", "^0 -5\n$"},
		{"get --exact a/2", "^0 from stdin$"},
		{"list a/", "^0 a/1\na/2\n$"},
		{"delete b", "^0 $"},
		{"delete b", `^1 mvtld delete: there is no key "b"`},
		{"get b", `^1 mvtld get: there is no key "b"`},
		{"outcome 12", `^1 .*"12" is not the id`},
		{"status", `(?s)^0 cluster \w+: protocol gmu, 3 partitions.*dev +127.* 3 .* healthy.*\n2 +dev `},
		{"backup " + backup, `^0 wrote \d+ records of 3 partitions`},
		{"backup " + backup, "^1 .*replaces no file"},
	} {
		assert.Regexp(t, step[1], mvtld(t, step[0]+" --addr "+address), step[0])
	}
	again := "dev --listen 127.0.0.1:0 --data " + data
	assert.Regexp(t, "^1 .*is in use by another mvtld", mvtld(t, again))
	stop()
	assert.Regexp(t, "^1 .*refused", mvtld(t, "status --addr "+address))
	assert.Regexp(t, "^1 .*created with 3 partitions, not 4", mvtld(t, again+" --partitions 4"))
	assert.Regexp(t, "^1 .*created with protocol gmu, not mvtl", mvtld(t, again+" --protocol mvtl"))
	assert.Regexp(t, "^1 .*already holds a cluster", mvtld(t, "restore "+backup+" --data "+data))
	assert.Regexp(t, "^1 .*not a backup", mvtld(t, "restore main.go --data "+data))
	assert.Regexp(t, "^0 restored a cluster: protocol gmu, 3", mvtld(t, "restore "+backup+" --data "+data+"2"))

	for _, line := range []string{again, again + "2"} {
		address, _ := background(t, line)
		assert.Equal(t, "0 -5\n", mvtld(t, "get a/1 --addr "+address))
	}
}

func TestDevWithASharedClock(t *testing.T) {
	for flag, want := range map[string]time.Duration{"": 2 * time.Millisecond, "--shared-clock": node.SharedClockSkew} {
		address, _ := background(t, "dev --listen 127.0.0.1:0 --data "+t.TempDir()+" "+flag)
		probe, err := testbed.NewProbe(t.Context(), address)
		require.NoError(t, err)
		assert.Equal(t, want, probe.MaxSkew())
		probe.Close()
	}
}

func TestServe(t *testing.T) {
	dir := t.TempDir()
	etcd := testbed.NewEtcd(dir, 1, true, t.Output())
	t.Cleanup(func() { assert.NoError(t, testbed.Kill(etcd.Members...)) })
	require.NoError(t, testbed.Start(etcd.Members...))
	ca, cert, key, err := testbed.Certificates(dir)
	require.NoError(t, err)
	file := filepath.Join(dir, "cluster.toml")
	require.NoError(t, os.WriteFile(file, fmt.Appendf(nil, `
		lease = "60s" # so that only a handover can move a partition in time
		tls = { ca = "ca.pem", cert = "cert.pem", key = "key.pem" }
		[[etcd]]
		endpoints = ["http://%s"]
		[node.a]
		listen = "127.0.0.1:0"
		[node.b]
		listen = "127.0.0.1:0"`, etcd.Endpoints[0]), 0o600))

	flags := fmt.Sprintf(" --ca %s --cert %s --key %s --timeout 40s --addr ", ca, cert, key)
	a, stopA := background(t, "serve --node a --config "+file)
	require.Equal(t, "0 ", mvtld(t, "put k 1"+flags+a))
	assert.Regexp(t, "^1 .*TLS", mvtld(t, "get k --addr "+a))
	b, _ := background(t, "serve --node b --config "+file)
	stopA()
	assert.Equal(t, "0 1\n", mvtld(t, "get k"+flags+b))
}

func TestMistakesInTheCommandLine(t *testing.T) {
	for line, want := range map[string]string{
		"":                                  "^2 Usage",
		"--help":                            "(?s)^0 Usage.*restore FILE",
		"dev -h":                            "(?s)^0 .*-partitions N",
		"frobnicate":                        `^2 mvtld: there is no command "frobnicate"`,
		"dev":                               "^2 .*--data is required",
		"dev --data":                        "^2 .*needs an argument",
		"dev --data d --partitions 0":       "^2 .*from 1 to 256",
		"dev --data d --protocol paxos":     "^2 .*choose from mvtl, gmu, ram-dur, graph",
		"dev --data d --listen 0.0.0.0:0":   "^1 .*beyond loopback",
		"dev --data d --ca ca.pem":          "^1 .*needs all of",
		"serve --node a":                    "^2 .*--config and --node are required",
		"serve --node a --config none.toml": "^1 .*none.toml",
		"version":                           `^0 mvtld .+\nstored format 2, messages version 1\nembedded etcd 3\.`,
		"--version":                         "^0 mvtld ",
		"dev --data d --quota 2":            "^2 .*it must be a size",
		"put k":                             `^2 .*mvtld put \[flags\] KEY VALUE`,
		"get --bogus k":                     "^2 .*not defined: -bogus",
		"restore f":                         "^2 .*either --data or --config",
	} {
		assert.Regexp(t, want, mvtld(t, line), line)
	}
	assert.NoDirExists(t, "d")
}
